import { expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { ROOT } from "../scripts/fixtures.ts";
import { filesBelow } from "./support/scratch.ts";

/** From the top down. A folder of src imports only the folders after it. */
const LAYERS =
  "cli serve workflows testing options dataset outputs sources engine features formats data storage platform"
    .split(" ");
const TOP_FILES = ["api.ts", "load_job.ts", "mod.ts", "runners.ts", "worker.ts"];

const sourcesBelow = (folder) =>
  filesBelow(join(ROOT, folder)).filter((path) => path.endsWith(".ts"))
    .map((path) => ({ path: relative(ROOT, path), text: readFileSync(path, "utf8") }));

/** Every kind of import counts: value, type, side-effect and dynamic. */
function importsBelow(folder) {
  return sourcesBelow(folder).flatMap(({ path, text }) =>
    [...text.matchAll(/(?:from |^import |import\(\s*)"([^"]+)"/gm)].map(([, name]) => ({
      from: path,
      to: name.startsWith(".") ? join(dirname(path), name) : name,
    }))
  );
}

/** One cycle among the imports, as the files along it, or `undefined`. */
function findCycle(edges) {
  const byFile = Map.groupBy(edges, ({ from }) => from);
  const cleared = new Set();
  function visit(path) {
    const file = path.at(-1);
    if (path.indexOf(file) < path.length - 1) return path.slice(path.indexOf(file));
    if (cleared.has(file)) return undefined;
    for (const { to } of byFile.get(file) ?? []) {
      const cycle = visit([...path, to]);
      if (cycle) return cycle;
    }
    cleared.add(file);
  }
  return byFile.keys().map((file) => visit([file])).find(Boolean);
}

const [imports, runnerImports] = [importsBelow("src"), importsBelow("runners")];
const importersOf = (
  prefix,
) => [...new Set(imports.filter(({ to }) => to.startsWith(prefix)).map(({ from }) => from))];
/** -1 for the files at the top. */
const layerOf = (path) => LAYERS.indexOf(path.split("/")[1]);

test("a folder of src imports only the folders below it", () => {
  expect(readdirSync(join(ROOT, "src")).sort()).toEqual([...LAYERS, ...TOP_FILES].sort());
  expect(
    imports.filter(({ from, to }) =>
      to.startsWith("src/") && to !== "src/runners.ts" && layerOf(to) < layerOf(from)
    ),
  ).toEqual([]);
});

test("runners import only the engine and what is below it", () => {
  const ofSource = runnerImports.filter(({ to }) => to.startsWith("src/"));
  expect(ofSource.length).toBeGreaterThan(0);
  expect(ofSource.filter(({ to }) => layerOf(to) < LAYERS.indexOf("engine"))).toEqual([]);
});

test("no import is part of a cycle", () => {
  const edges = (...pairs) => pairs.map(([from, to]) => ({ from, to }));
  expect(findCycle(edges("ab", "ac", "bc", "cd", "db"))).toEqual([..."bcdb"]);
  expect(findCycle([...imports, ...runnerImports])).toBeUndefined();
});

test("only top-level files import the runners, and only entry points import their table", () => {
  expect(importersOf("runners/")).toEqual(["src/runners.ts", "src/worker.ts"]);
  expect(importersOf("src/runners.ts")).toEqual([
    "src/api.ts",
    "src/cli/program.ts",
    "src/cli/worker.ts",
    "src/testing/test_dataset.ts",
    "src/workflows/api.ts",
  ]);
});

test("only the command line imports commander", () => {
  expect(importersOf("commander").map(dirname)).toContain("src/cli");
  expect(importersOf("commander").filter((path) => !path.startsWith("src/cli/"))).toEqual([]);
});

test("threads are started in one place", () => {
  const starters = [...sourcesBelow("src"), ...sourcesBelow("runners")]
    .filter(({ text }) => text.includes("new Worker("));
  expect(starters.map(({ path }) => path)).toEqual(["src/platform/threads/thread.ts"]);
});

test("no two files export a type of the same name", () => {
  const names = [...sourcesBelow("src"), ...sourcesBelow("runners")].flatMap(({ text }) =>
    [...text.matchAll(/^export (?:abstract )?(?:class|interface|type) (\w+)/gm)]
      .map(([, name]) => name)
  );
  expect(names).toContain("Collection");
  expect(names.filter((name, i) => names.indexOf(name) !== i)).toEqual([]);
});

test("the engine reaches data only through a store", () => {
  expect(
    importersOf("node:fs").filter((path) =>
      !/^src\/(storage\/local|platform\/runtime)\//.test(path)
    ),
  )
    // These two read the path of the dataset's code and Shardline's own WASM module.
    .toEqual(["src/engine/driver/user_code.ts", "src/platform/wasm/instance.ts"]);
});

test("datasets use the public surface alone", () => {
  const outside = [...importsBelow("datasets"), ...importsBelow("bench/datasets")]
    .filter(({ from, to }) => !to.startsWith("node:") && dirname(to) !== dirname(from));
  expect([...new Set(outside.map(({ to }) => to))].sort())
    .toEqual(["character-entities-html4", "saxes", "shardline"]);
});
