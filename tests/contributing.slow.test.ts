// Follows the recipes of CONTRIBUTING.md in a copy of the checkout.

import { beforeAll, expect, test } from "bun:test";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { ROOT } from "../scripts/fixtures.ts";
import { copyOfCheckout } from "./support/checkout.ts";
import { DENO, startProgram } from "./support/command.ts";
import { scratchFolders, writeFiles } from "./support/scratch.ts";

const page = readFileSync(join(ROOT, "CONTRIBUTING.md"), "utf8");
const blocksIn = (language) =>
  [...page.matchAll(new RegExp(`^\`\`\`${language}\n([^]*?)^\`\`\``, "gm"))].map(([, code]) =>
    code
  );
const files = Object.fromEntries(
  blocksIn("ts").map((code) => [/^\/\/ (\S+)\n/.exec(code)[1], code]),
);
const checkout = scratchFolders()();

beforeAll(() => {
  writeFiles(copyOfCheckout(checkout, ["scripts", "tests"]), files);
  for (const hunk of blocksIn("diff").flatMap((diff) => diff.split(/^--- /m).slice(1))) {
    const [path, ...lines] = hunk.trimEnd().split("\n");
    const [before, after] = ["+", "-"].map((other) =>
      lines.filter((line) => line[0] !== other).map((line) => `${line.slice(1)}\n`).join("")
    );
    const parts = readFileSync(join(checkout, path), "utf8").split(before);
    if (parts.length !== 2) {
      throw new Error(`${path} has this ${parts.length - 1} times:\n${before}`);
    }
    writeFiles(checkout, { [path]: parts.join(after) });
  }
});

test("the source still compiles", async () => {
  const check = [DENO, "check", "--quiet", "--node-modules-dir=manual", "src", "runners"];
  expect(await startProgram(check, checkout).done).toMatchObject({ status: 0, stderr: "" });
}, 300_000);

test.each(Object.keys(files).filter((path) => path.startsWith("tests/")))(
  "%s passes",
  async (path) => {
    const words = [process.execPath, "test", "--timeout", "90000", `./${path}`];
    const { status, stderr } = await startProgram(words, checkout).done;
    expect([status, stderr]).toEqual([0, expect.stringMatching(/ [1-9]\d* pass\n 0 fail/)]);
  },
);

test("every file that the text names exists", () => {
  const named = page.match(/(?<=`)(src|runners|tests)\/[\w./]+(?=`)/g);
  expect(named.filter((path) => !existsSync(join(ROOT, path)))).toEqual([]);
});
