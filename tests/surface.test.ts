// What users' programs depend on. A line may be added to the snapshot, with
// `deno task test tests/surface.test.ts -u`. One that goes or changes can break a released program.

import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { createApp as coordinatorApp } from "../runners/cluster/coordinator/app.ts";
import { ROOT } from "../scripts/fixtures.ts";
import { ALIASES } from "../src/cli/flags.ts";
import { createProgram } from "../src/cli/program.ts";
import { TEXT_OPTIONS } from "../src/dataset/read/text_options.ts";
import { createApp as serverApp } from "../src/serve/app.ts";
import { describeExports } from "./support/surface.ts";

const surfaces = await describeExports();
const { commands } = createProgram();
const textOf = (...pages) => pages.map((page) => readFileSync(join(ROOT, "docs", page))).join();

test.each([...surfaces.keys()])("%s exports what it did", (surface) => {
  const repeated = surface === "shardline" ? surfaces.get("shardline/read") : new Map();
  const exports = surfaces.get(surface);
  for (const [name, lines] of repeated) expect(exports.get(name)).toEqual(lines);
  const own = [...exports].filter(([name]) => !repeated.has(name));
  expect(own.flatMap(([, lines]) => lines).join("\n")).toMatchSnapshot();
});

test("the commands take what they did", () => {
  const lines = commands.flatMap((command) => [
    `${command.name()} ${command.usage()}`,
    ...command.options.map(({ flags, argChoices = [] }) => `  ${flags} ${argChoices.join("|")}`)
      .map((line) => line.trimEnd()).sort(),
  ]);
  expect([...lines, ...[...ALIASES].map((pair) => pair.join(" is "))].join("\n")).toMatchSnapshot();
});

test("the server and the coordinator have the routes that they had", () => {
  // The viewer's URLs are not an API.
  const routesOf = (app) => [
    ...new Set(
      app.routes.filter(({ method, path }) => method !== "ALL" && !path.startsWith("/viewer/"))
        .map(({ method, path }) => `${method} ${path}`).sort(),
    ),
  ];
  expect({
    server: routesOf(serverApp({})),
    streamOptions: TEXT_OPTIONS.toSorted(),
    coordinator: routesOf(coordinatorApp({ options: { eventLog: {} } }, { token: "token" })),
  }).toMatchSnapshot();
});

test("the reference names every export", () => {
  const reference = textOf("reference/api.md");
  const names = [...surfaces.values()].flatMap((exports) => [...exports.keys()]);
  expect(names.filter((name) => !new RegExp(`\`${name}[\`(<.]`).test(reference))).toEqual([]);
});

test("the reference names every flag", () => {
  const reference = textOf("reference/commands.md", "guides/data_files.md");
  const flags = commands.flatMap(({ options }) => options.map(({ long }) => long));
  expect(flags.filter((flag) => !new RegExp(`${flag}\\b`).test(reference))).toEqual([]);
});
