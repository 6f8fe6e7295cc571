import { expect, test } from "bun:test";
import { join } from "node:path";
import { packCode } from "../../../runners/shared/bundle/pack.ts";
import { ShardlineError } from "../../../src/platform/errors.ts";
import { scratchFolders } from "../../support/scratch.ts";

const scratch = scratchFolders();

function packageOf(name, code, json = {}, files = {}) {
  const all = { "package.json": JSON.stringify({ name, ...json }), "index.js": code, ...files };
  return Object.fromEntries(
    Object.entries(all).map(([path, text]) => [`node_modules/${name}/${path}`, text]),
  );
}

/** The warnings or the problems, with paths from the program's folder. */
async function findingsOf(files, setup) {
  const folder = scratch({ ...files, "setup.json": JSON.stringify({ dependencies: setup }) });
  const short = (text) => text.trim().replaceAll(`${folder}/`, "");
  const [entry, setupFile] = [join(folder, "main.ts"), join(folder, "setup.json")];
  try {
    return (await packCode({ entry, setupFile, extraPackages: [] })).warnings.map(short);
  } catch (error) {
    expect(error).toBeInstanceOf(ShardlineError);
    return error.message.split("\n").map(short);
  }
}

const starting = (...starts) =>
  starts.map((start) => expect.stringMatching(new RegExp(`^${RegExp.escape(start)}`)));

const UNBUNDLED = {
  ...packageOf("gyp", "", {}, { "binding.gyp": "{}" }),
  ...packageOf("direct", `\nmodule.exports = require("./a.node");`, {}, { "a.node": "" }),
  ...packageOf("@a/napi", "", { optionalDependencies: { "@a/napi-linux-x64-gnu": "1.0.0" } }),
  ...packageOf(
    "words",
    `const fs = require("fs"), path = require("path");
    module.exports = fs.readFileSync(path.join(__dirname, "data", "words.txt"));`,
    {},
    { "data/words.txt": "a" },
  ),
};

test("every problem is listed with its file, its line and a fix", async () => {
  const found = await findingsOf({
    ...UNBUNDLED,
    "own.node": "",
    "lib/a.ts":
      `\n\nimport "./absent.ts";\nexport const late = () => import("https://a.invalid/b.ts");`,
    "main.ts": `import "./lib/a.ts";
      import "absent";
      import "jsr:@std/csv";
      import "gyp";
      import "direct";
      import "@a/napi";
      import "words";
      import "./own.node";`,
  });
  expect(found).toEqual(starting(
    "Cannot send main.ts to workers:",
    `lib/a.ts:3: cannot find "./absent.ts". Check the path`,
    `lib/a.ts:4: "https://a.invalid/b.ts" is not on this disk`,
    `main.ts:2: cannot find "absent". Install it`,
    `main.ts:3: "jsr:@std/csv" is not on this disk`,
    `main.ts:4: the package "gyp" has native code, which cannot be bundled. List it in a ` +
      "package.json, and give that as --setup_file",
    `main.ts:6: the package "@a/napi" has native code`,
    `main.ts:8: "./own.node" is a native addon`,
    `node_modules/direct/index.js:2: the package "direct" has native code`,
    `node_modules/words/index.js:2: the package "words" needs its own file "data/words.txt"`,
  ));
});

test("what the bundler itself refuses is listed too", async () => {
  const main = `import "absent";\nimport "./a.ts";\nimport "./b.toml";`;
  expect(await findingsOf({ "main.ts": main, "a.ts": "\nlet a = ;", "b.toml": "" })).toEqual(
    starting("Cannot send", "a.ts:2: Unexpected", "main.ts:1: cannot find", "main.ts:3: No loader"),
  );
});

test("a package that workers install is not inspected", async () => {
  const main = `import "gyp"; import "npm:direct@1/a.node"; import "@a/napi"; import "words";`;
  const setup = { gyp: "1", direct: "1", "@a/napi": "1", words: "1" };
  expect(await findingsOf({ ...UNBUNDLED, "main.ts": main }, setup)).toEqual([]);
});

test("any import is allowed inside a try, unless it also appears outside one", async () => {
  const main = `try { await import("absent"); } catch {}
    try { await import("https://a.invalid/b.ts"); } catch {}
    try { require("gyp"); } catch {}
    import("absent").catch(() => {});`;
  expect(await findingsOf({ ...UNBUNDLED, "main.ts": main })).toEqual([]);
  expect(await findingsOf({ ...UNBUNDLED, "main.ts": `${main}\nawait import("absent");` }))
    .toEqual(starting("Cannot send", `main.ts:5: cannot find "absent"`));
});

test("what may fail on a worker gets one warning, with its line", async () => {
  const found = await findingsOf({
    ...packageOf("lost", `\nexports.a = __dirname;\nexports.b = __dirname;`),
    ...packageOf("url", `export default import.meta.url;`, { type: "module" }),
    ...packageOf("plugins", `module.exports = (name) => require(name);`),
    "plugins/a.ts": "",
    "data.csv": "",
    "main.ts": `import "node:fs";
      import "fs/promises";
      import "node:child_process";
      import "bun:sqlite";
      import "lost"; import "plugins"; export { default as url } from "url/index.js";
      export const a = (name) => import(name);
      export const b = () => Deno.readTextFile("a");
      export const c = () => [Bun.file("a"), Bun.file("b")];
      import { createRequire } from "node:module"; createRequire(import.meta.url)("lost");
      export const path = require.resolve("./data.csv");`,
  });
  expect(found).toEqual(starting(
    "main.ts:1: node:fs sees the worker's own files. Workers have other disks",
    "main.ts:3: node:child_process starts programs on the worker",
    `main.ts:4: "bun:sqlite" exists only on workers that run Bun`,
    "main.ts:6: this line computes the name of an import",
    "main.ts:7: Deno.readTextFile works on the worker's own files",
    "main.ts:8: Bun.file works on the worker's own files",
    "main.ts:9: what createRequire loads is not bundled",
    "main.ts:10: require.resolve works on the worker's own files",
    `node_modules/lost/index.js:2: the package "lost" uses __dirname`,
    `node_modules/plugins/index.js:1: the package "plugins" computes the name of an import`,
    `node_modules/url/index.js:1: the package "url" uses import.meta.url`,
  ));
});

test.each(["`./${name}`", `"./" + name + ".ts"`, "`./lib/${name}.ts`"])(
  "the import of %s is computed, and adds no folder to the bundle",
  async (specifier) => {
    const main = `\nexport default (name) => import(${specifier});`;
    const others = { "data.csv": "", "lib/a.ts": `import "absent";`, "b.ts": `import "absent";` };
    expect(await findingsOf({ ...others, "main.ts": main }))
      .toEqual(starting("main.ts:2: this line computes the name of an import"));
  },
);

test("comments, strings, types and other things of the same name get no warning", async () => {
  expect(
    await findingsOf({
      ...packageOf(
        "plain",
        `require("fs"); // __dirname\nexports.a = ["import.meta.url", __filename];`,
      ),
      "main.ts": `import "plain"; import type { Stats } from "node:fs"; import "node:zlib";
        // Deno.readFile(import(name))
        export const a = (Bun: Stats) => [Bun.file, "Deno.open", Deno.version, import.meta.url];`,
    }),
  ).toEqual([]);
});
