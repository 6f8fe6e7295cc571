import { describe, expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { BOTH_RUNTIMES, RUNTIMES, works } from "../../support/command.ts";
import { scratchFolders } from "../../support/scratch.ts";
import { startRegistry } from "./registry.ts";
import { tarball, travel } from "./travel.ts";

const scratch = scratchFolders();

/** A package that tells whether its install script ran. It needs a file of its own for that. */
const telling = (json, text = "") =>
  tarball({ scripts: { postinstall: "echo ran > built.txt" }, ...json }, {
    "index.js": `exports.built = require("fs").existsSync(__dirname + "/built.txt"); ${text}`,
  });

const registry = startRegistry([
  { name: "listed", version: "1.0.0", dependencies: { deep: "1.0.0" } },
  { name: "deep", version: "1.0.0" },
  { name: "deep", version: "2.0.0" },
  { name: "broken", version: "1.0.0", scripts: { install: "echo no compiler here && exit 3" } },
].map((json) => {
  const all = { scripts: { postinstall: "echo ran > built.txt" }, ...json };
  const inner = json.dependencies ? `require("deep")` : "null";
  return [all, telling(all, `exports.version = "${json.version}"; exports.inner = ${inner};`)];
}));

function go(runtime, files, { withNpm, runScripts }) {
  const [source, away] = [scratch(files), scratch()];
  const packages = {
    unrun: true,
    setupFile: files["setup.json"] && "setup.json",
    extraPackages: Object.keys(files).filter((name) => name.endsWith(".tgz")),
  };
  const env = registry.environment(scratch(), withNpm);
  return {
    away,
    done: travel(source, away, { from: "bun", to: [runtime], packages, env, runScripts }),
  };
}

const PROGRAM = {
  "setup.json": JSON.stringify({
    dependencies: { listed: "^1.0.0", shardline: "0.1.0", "@my/esm": "file:../esm" },
    devDependencies: { absent: "1.0.0" },
  }),
  "a; $(b).tgz": tarball({
    name: "@my/esm",
    type: "module",
    exports: { "./sub": { import: "./sub.js" } },
    dependencies: { cjs: "^1.0.0", deep: "2.0.0" },
    peerDependencies: { shardline: "*" },
    devDependencies: { absent: "1.0.0" },
  }, {
    "sub.js": `export { default as cjs } from "cjs"; export { default as deep } from "deep";
      export { counter } from "shardline";`,
  }),
  "cjs.tgz": telling({ name: "cjs" }),
  "main.ts": `import listed from "listed";
    import { cjs, counter, deep } from "@my/esm/sub";
    import { createRequire } from "node:module";
    const required = createRequire(import.meta.url)("cjs");
    export default (running) => ({
      built: [listed.built, listed.inner.built, cjs.built, deep.built],
      versions: [listed.inner.version, deep.version],
      same: [counter === running.counter, required === cjs],
    });`,
};

const hasNpm = works("npm", "--version");

for (const withNpm of [false, true]) {
  // Without npm, each runtime uses its own installer.
  describe.skipIf(withNpm && !hasNpm).each(withNpm ? RUNTIMES : BOTH_RUNTIMES)(
    `%s ${withNpm ? "with" : "without"} npm`,
    (runtime) => {
      test.each([true, false])(
        "installs packages, and runs their scripts: %p",
        async (runScripts) => {
          const { there } = await go(runtime, PROGRAM, { withNpm, runScripts }).done;
          const built = Array(4).fill(runScripts);
          expect(there).toEqual([{
            value: { built, versions: ["1.0.0", "2.0.0"], same: [true, true] },
          }]);
        },
      );

      test.each([
        [
          "a missing package",
          { "setup.json": `{ "dependencies": { "absent": "1.0.0" } }` },
          /404|not exist/,
        ],
        [
          "a script",
          { "setup.json": `{ "dependencies": { "broken": "1.0.0" } }` },
          /no compiler here/,
        ],
        [
          "a tarball's script",
          { "a.tgz": tarball({ name: "a", scripts: { preinstall: "echo no linker && exit 3" } }) },
          /no linker/,
        ],
      ])("shows the installer's last lines for %s, and keeps nothing", async (_, files, shown) => {
        const { away, done } = go(runtime, { ...files, "main.ts": "" }, {
          withNpm,
          runScripts: true,
        });
        const { message } = await done.catch((error) => error);
        expect(message).toMatch(
          new RegExp(`Cannot install "\\w+": ${withNpm ? "npm" : runtime} ended`),
        );
        expect(message).toMatch(shown);
        expect(readdirSync(join(away, runtime, "bundles-v1"))).toEqual([]);
      });
    },
  );
}
