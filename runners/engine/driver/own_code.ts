// Shardline itself as a few files, for workers that have no copy of it.

import { cp, mkdir, readFile, writeFile } from "node:fs/promises";
import { basename, dirname, join, relative, resolve } from "node:path";
import type { Metafile, Plugin } from "esbuild";
import { OWN_FOLDER } from "../../../src/runtime/own_command.ts";
import { PUBLIC_MODULES } from "../../bundle/own_modules.ts";

/** Below `src`, so that its stack frames count as ours. */
const BUILT = "src/built";
const WASM_FILE = "wasm/pkg/codec_bg.wasm";

/** The files that are started or imported by their paths. */
const ENTRIES = [
  "runners/engine/slot/slot_main.ts",
  "runners/engine/slot/task_main.ts",
  "src/read/threads/worker.ts",
];

/** Makes `import.meta.url` in each of our files name the place that the file had. */
const keepPlaces: Plugin = {
  name: "keep-places",
  setup(build) {
    build.onLoad({ filter: /\.ts$/ }, async ({ path }) => {
      const place = JSON.stringify(relative(join(OWN_FOLDER, BUILT), path));
      const text = await readFile(path, "utf8");
      const url = `new URL(${place}, import.meta.url).href`;
      return {
        contents: text.replace(/(?<=new URL\([\w"./]+, )import\.meta\.url/g, () => url),
        loader: "ts",
      };
    });
  },
};

/** To `import()`, esbuild gives a CommonJS package as `default` alone, without its names. */
async function restoreNamedExports({ inputs, outputs }: Metafile): Promise<void> {
  const isCommonJs = (path: string) => inputs[outputs[path]?.entryPoint ?? ""]?.format === "cjs";
  for (const [output, { imports }] of Object.entries(outputs)) {
    const packages = new Set(imports.map(({ path }) => path).filter(isCommonJs));
    if (packages.size === 0) continue;
    const file = resolve(OWN_FOLDER, output);
    let text = await readFile(file, "utf8");
    for (const path of packages) {
      const call = `import("./${basename(path)}")`;
      text = text.replaceAll(call, `${call}.then((all) => ({ ...all.default, ...all }))`);
    }
    await writeFile(file, text);
  }
}

/** Writes a folder that stands for the checkout. `modules` are paths below src. */
export async function writeOwnCode(folder: string, modules: readonly string[]): Promise<void> {
  const { build } = await import("esbuild");
  const imported = [...Object.values(PUBLIC_MODULES), ...modules].map((name) => `src/${name}`);
  const entries = [...new Set([...ENTRIES, ...imported])];
  const builtName = (entry: string): string => entry.replace(/\.ts$/, "").replaceAll("/", "-");
  const { metafile } = await build({
    entryPoints: entries.map((entry) => ({ in: entry, out: builtName(entry) })),
    absWorkingDir: OWN_FOLDER,
    outdir: join(folder, BUILT),
    bundle: true,
    // What loads on first use in the checkout does so here too.
    splitting: true,
    platform: "node",
    format: "esm",
    outExtension: { ".js": ".mjs" },
    // Only a driver bundles.
    external: ["esbuild"],
    banner: {
      js: 'import { createRequire as $create } from "node:module"; ' +
        "const require = $create(import.meta.url), __dirname = import.meta.dirname;",
    },
    logLevel: "silent",
    metafile: true,
    plugins: [keepPlaces],
  });
  await restoreNamedExports(metafile);
  for (const entry of entries) {
    const path = join(folder, entry);
    const built = relative(dirname(path), join(folder, BUILT, `${builtName(entry)}.mjs`));
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, `export * from ${JSON.stringify(`./${built}`)};\n`);
  }
  await cp(join(OWN_FOLDER, WASM_FILE), join(folder, WASM_FILE));
  await writeFile(join(folder, "deno.json"), "{}\n");
}
