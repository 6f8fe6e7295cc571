import { expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { ROOT } from "../scripts/fixtures.ts";
import { filesBelow } from "./support/scratch.ts";

/** A folder of src may import only the folders after it. */
const LAYERS =
  "cli serve testing worker components pipeline dataset ingest driver read download io dataflow shuffle values tfds features formats store codec runtime base"
    .split(" ");

function importsBelow(folder) {
  return filesBelow(join(ROOT, folder)).filter((path) => path.endsWith(".ts")).flatMap((path) =>
    [...readFileSync(path, "utf8").matchAll(/(?:from |import\()"([^"]+)"/g)].map(([, name]) => ({
      from: relative(ROOT, path),
      to: name.startsWith(".") ? relative(ROOT, join(dirname(path), name)) : name,
    }))
  );
}

const imports = importsBelow("src");
const importersOf = (
  prefix,
) => [...new Set(imports.filter(({ to }) => to.startsWith(prefix)).map(({ from }) => from))];

test("a folder of src imports only the folders below it", () => {
  expect(readdirSync(join(ROOT, "src")).sort()).toEqual([...LAYERS, "mod.ts"].sort());
  const layer = (path) => LAYERS.indexOf(path.split("/")[1]);
  expect(imports.filter(({ from, to }) => to.startsWith("src/") && layer(to) < layer(from)))
    .toEqual([]);
});

test("one table knows the runners, and only the command line knows commander", () => {
  expect(importersOf("runners/")).toEqual(["src/runners.ts"]);
  expect(importersOf("commander").map(dirname)).toContain("src/cli");
  expect(importersOf("commander").filter((path) => !path.startsWith("src/cli/"))).toEqual([]);
});

test("the engine reaches data only through a store", () => {
  expect(importersOf("node:fs").filter((path) => !/^src\/(store\/file_|runtime\/)/.test(path)))
    // These two read Shardline's own module and the path of the dataset's code.
    .toEqual(["src/platform/wasm/instance.ts", "src/engine/driver/user_code.ts"]);
});

test("datasets use the public surface alone", () => {
  const outside = [...importsBelow("datasets"), ...importsBelow("bench/datasets")]
    .filter(({ from, to }) => !to.startsWith("node:") && dirname(to) !== dirname(from));
  expect([...new Set(outside.map(({ to }) => to))].sort())
    .toEqual(["character-entities-html4", "saxes", "shardline"]);
});
