import { describe, expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { ROOT } from "../../../scripts/fixtures.ts";
import { BOTH_RUNTIMES } from "../../support/command.ts";
import { scratchFolders, writeFiles } from "../../support/scratch.ts";
import { side, travel, wordsOf } from "./travel.ts";

const scratch = scratchFolders();

const PACKAGES = {
  "package.json": `{ "type": "module", "dependencies": { "old": "1.0.0", "new": "1.0.0" } }`,
  "node_modules/old/package.json": `{ "name": "old", "version": "1.0.0" }`,
  "node_modules/old/index.js": `const { basename } = require("path");
    let speed = "slow";
    try { speed = require("absent-speedup"); } catch (error) { speed = error.code; }
    exports.describe = (path) => [basename(path), speed, Buffer.from("a").length];
    exports.fail = function fail() { throw new RangeError("old"); };
    //# sourceMappingURL=absent.js.map`,
  "node_modules/new/package.json":
    `{ "name": "new", "version": "1.0.0", "type": "module", "exports": { "./sub": "./sub.js" } }`,
  "node_modules/new/sub.js": `import { createRequire } from "module";
const require = createRequire(import.meta.url);
    export const sep = require("./sep.json");`,
  "node_modules/new/sep.json": `"/"`,
};

describe.each(BOTH_RUNTIMES)("a bundle made under %s", (from) => {
  const go = (source, to = BOTH_RUNTIMES) => travel(source, scratch(), { from, to });

  test("gives under both runtimes what its source gave", async () => {
    const source = scratch({
      ...PACKAGES,
      "data.json": `{ "n": 1 }`,
      "words.txt": "héllo",
      "labels.txt": "dog\ncat\n",
      "by_url.ts": "export default 7;",
      "lib/late.ts": `await 0; export function parse() {} export class Row {}
        export const where = import.meta.url;`,
    });
    writeFiles(source, {
      "main.ts": `#!/usr/bin/env deno
        import * as all from "shardline";
        import { openDataset } from ${JSON.stringify(join(ROOT, "src/dataset/read/mod.ts"))};
        import { describe } from "old";
        import { sep } from "new/sub";
        import data from "./data.json" with { type: "json" };
        import words from "./words.txt" with { type: "text" };
        import seven from "${pathToFileURL(join(source, "by_url.ts"))}";
        const label = all.features.classLabel({ namesFile: new URL("labels.txt", import.meta.url) });
        const log = [await Promise.resolve("top")];
        function parse() {}
        function noted(method, { name }) { log.push(name); return method; }
        class Row { @noted size() {} }
        export default async (running) => {
          { using _ = { [Symbol.dispose]: () => log.push("disposed") }; }
          const late = await import("./lib/late.ts");
          return {
            same: [all.counter === running.counter, openDataset === running.openDataset],
            names: [parse.name, late.parse.name, Row.name, late.Row.name],
            meta: [import.meta.url, import.meta.dirname, import.meta.filename, import.meta.main],
            late: [late.where, import.meta.resolve("./words.txt")],
            imported: [describe("a/b.txt"), sep, data, words, seven],
            label: JSON.stringify(label),
            log,
            texts: ['import("./" + name)', "import.meta.url"],
          };
        };`,
    });
    const { here, there, warnings } = await go(source);
    expect(here).toMatchObject({
      value: { same: [true, true], log: ["top", "size", "disposed"] },
    });
    expect(here.value.label).toContain("dog");
    expect(there).toEqual([here, here]);
    expect(warnings).toEqual([]);
  });

  test("runs what only one runtime would import", async () => {
    const source = scratch({
      ...PACKAGES,
      "tsconfig.json": `{ "compilerOptions": { "experimentalDecorators": true,
        "paths": { "@lib/*": ["./lib/*"] } } }`,
      "node_modules/ws/index.js": `export default "not Bun's";`,
      "raw.bin": Buffer.from([0, 255]),
      "lib/a.ts": `export let key; class A { @((_, name) => { key = name; }) b() {} }`,
      "lib/place.cjs": "module.exports = [__dirname, __filename];",
      "main.ts": `import { key } from "@lib/a";
        import { sep } from "npm:new@1/sub";
        import { ShardlineError } from "shardline/read";
        import ws from "ws";
        import place from "./lib/place.cjs";
        import raw from "./raw.bin" with { type: "bytes" };
        let optional;
        try { await import("jsr:@absent/absent"); } catch (error) { optional = error.code; }
        export default (running) => [key, sep, ws, ShardlineError === running.ShardlineError,
          place, [...raw], optional, import.meta.dir, import.meta.path];`,
    });
    const { there } = await travel(source, scratch(), {
      from,
      to: BOTH_RUNTIMES,
      packages: { unrun: true },
    });
    const place = [join(source, "lib"), join(source, "lib/place.cjs")];
    const value = ["b", "/", "not Bun's", true, place, [0, 255], "ERR_MODULE_NOT_FOUND", source];
    expect(there).toEqual(
      BOTH_RUNTIMES.map(() => ({ value: [...value, join(source, "main.ts")] })),
    );
  });

  const PARSE = `// Two files have these names, so the bundler gives one of each another.
    export function parse(text: string): number {
      if (text) throw new TypeError("bad " + text);
      return 1;
    }
    export class Row {
      constructor(text = "") { parse(text); }
      read(text: string) { return 1 + parse(text); }
      static of(text: string) { return [new Row(text)]; }
    }
    export const arrow = async (text: string) => { await 0; return 1 + parse(text); };`;

  test.each([
    ["functions", `function parse() { return 1 + lib.parse("x"); }`, "1 + parse()"],
    ["methods", `class Row { go() { return 1 + new lib.Row().read("x"); } }`, "1 + new Row().go()"],
    ["constructors", `class Row { static go() { return [lib.Row.of("x")]; } }`, "[Row.go()]"],
    ["async code", `const arrow = async () => 1 + await lib.arrow("x");`, "1 + await arrow()"],
    ["a package", `import { fail } from "old";`, "1 + fail()"],
    ["Shardline", `import { features } from "shardline";`, "[features.classLabel({})]"],
    ["an import", `lib.parse("x");`, "0"],
    ["a late import", "", `[await import("./lib/late one.ts")]`],
  ])("words an error in %s as a local run does", async (_, declared, call) => {
    const source = scratch({
      ...PACKAGES,
      "lib/parse.ts": PARSE,
      "lib/late one.ts": `import { parse } from "./parse.ts";\nparse("late");`,
      "main.ts": `import * as lib from "./lib/parse.ts";
        ${declared}
        export default async function main() {
          return ${call};
        }`,
    });
    const { here, there } = await go(source, [from]);
    expect(here.error).toMatch(/\n {2}at .*\.ts:\d+/);
    expect(there).toEqual([here]);
  });

  test("names the line that added a step", async () => {
    const failure = JSON.stringify(join(ROOT, "src/engine/steps/failure.ts"));
    const collection = JSON.stringify(join(ROOT, "src/engine/graph/collection.ts"));
    const source = scratch({
      "main.ts": `import { range } from "shardline";
        import { describeStep } from ${failure};
        import { stepOf } from ${collection};
        const doubled = range(3)
          .filter((n) => n > 0)
          .map((n) => 2 * n);
        export default () => describeStep(stepOf(doubled));`,
    });
    const { here, there } = await go(source);
    expect([here, ...there]).toEqual(Array(3).fill({ value: `in step "map" (main.ts:6)` }));
  });
});

test("a shipped dataset has one bundle under both runtimes, without its source text", async () => {
  const away = scratch();
  const [entry, blob] = [join(ROOT, "datasets/wikipedia/wikipedia.ts"), join(away, "blob")];
  const packed = [];
  for (const runtime of BOTH_RUNTIMES) {
    packed.push(await side(wordsOf(runtime), away, { act: "pack", entry, blob }));
    const { folder } = await side(wordsOf(runtime), away, { act: "unpack", blob, cacheDir: away });
    expect(await side(wordsOf(runtime), away, { act: "run", folder, entry, source: away }))
      .toEqual({ value: "wikipedia" });
  }
  expect(packed[0]).toEqual({ ...packed[1], warnings: [] });
  expect(readFileSync(blob, "utf8")).not.toContain("type DatasetConfig");
});

test("Deno's import map is followed", async () => {
  const source = scratch({
    "deno.json": `{ "imports": { "#lib/": "./lib/", "renamed": "npm:new@1/sub" } }`,
    ...PACKAGES,
    "lib/a.ts": "export default 4;",
    "main.ts": `import a from "#lib/a.ts"; import { sep } from "renamed";
      export default () => a + sep;`,
  });
  const away = scratch();
  const [entry, blob] = [join(source, "main.ts"), join(away, "blob")];
  const words = [...wordsOf("deno").slice(0, -1), join(source, "deno.json")];
  expect((await side(words, source, { act: "pack", entry, blob })).here).toEqual({ value: "4/" });
  const { folder } = await side(wordsOf("bun"), away, { act: "unpack", blob, cacheDir: away });
  expect(await side(wordsOf("bun"), away, { act: "run", folder, entry, source }))
    .toEqual({ value: "4/" });
});
