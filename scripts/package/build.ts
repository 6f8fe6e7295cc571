// Writes dist, which is what the npm package holds. `npm run prepare` runs it in the checkout's
// root, and npm does that by itself to pack, or to install from git. It must work under Node 20.

import { chmodSync, cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, posix, resolve } from "node:path";
import { build } from "esbuild";
import { buildCode } from "../../runners/shared/external/driver/build_code.ts";
import { ENTRY_POINTS } from "../../src/platform/runtime/entry_points.ts";
import { builtName } from "../../src/platform/runtime/own_copy.ts";
import { filesIn } from "../../src/platform/runtime/own_digest.ts";
import { fewChunks } from "./few_chunks.ts";
import { writeTypes } from "./types.ts";

/** What a command, a thread or a reader waits for before it can work. */
const STARTS = [
  "src/cli/main.ts",
  "src/mod.ts",
  "src/worker.ts",
  "src/dataset/read/mod.ts",
  "src/dataset/read/reader.ts",
  "src/dataset/read/threads/worker.ts",
];

const [root, dist] = [resolve(), resolve("dist")];
const surfaces = [...ENTRY_POINTS.values()].map((name) => `src/${name}`);
const copy = (path: string): void => cpSync(path, join(dist, path));

/** The scripts of threads and processes, which the code names by their URLs. */
function scriptsIn(path: string): string[] {
  const urls = readFileSync(path, "utf8").matchAll(/new URL\("(\.[^"]+\.ts)", import\.meta\.url/g);
  return [...urls].map(([, name]) => posix.join(posix.dirname(path), name!));
}

async function writeCode(): Promise<void> {
  const sources = filesIn(root, "src", "runners").filter((path) => path.endsWith(".ts"));
  const mains = ["src/cli/main.ts", "runners/shared/external/slot/slot_main.ts"];
  const entries = [...new Set([...surfaces, ...mains, ...sources.flatMap(scriptsIn)])];
  const plugins = [await fewChunks(entries, STARTS)];
  await buildCode(dist, { root, entries, options: { packages: "external", plugins } });
  for (const name of ["bin.mjs", "check_node.mjs"]) {
    cpSync(`scripts/package/${name}`, join(dist, name));
  }
  chmodSync(join(dist, "bin.mjs"), 0o755);
  for (const name of surfaces.map(builtName)) {
    const check = posix.relative(posix.dirname(name), "check_node.mjs");
    const path = join(dist, name);
    writeFileSync(path, `import "${check}";\n${readFileSync(path, "utf8")}`);
  }
}

/** Each is one file beside its assets, and imports "shardline" as a user's does. */
async function writeDatasets(): Promise<void> {
  filesIn(root, "datasets").filter((path) => !path.endsWith(".ts")).forEach(copy);
  const folders = readdirSync("datasets", { withFileTypes: true })
    .filter((entry) => entry.isDirectory());
  await build({
    entryPoints: folders.map(({ name }) => `datasets/${name}/${name}.ts`),
    outdir: join(dist, "datasets"),
    outbase: "datasets",
    outExtension: { ".js": ".mjs" },
    bundle: true,
    packages: "external",
    external: ["shardline"],
    platform: "node",
    format: "esm",
  });
}

rmSync(dist, { recursive: true, force: true });
await Promise.all([writeCode(), writeDatasets()]);
filesIn(root, "runners").filter((path) => /\.(java|py|sh|properties)$/.test(path)).forEach(copy);
writeTypes(dist, surfaces);
