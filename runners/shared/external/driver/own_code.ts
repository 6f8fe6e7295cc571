// Builds Shardline itself into a few files, for workers that have no copy of it.

import { readFile, writeFile } from "node:fs/promises";
import { basename, resolve } from "node:path";
import type { Metafile } from "esbuild";
import { OWN_FOLDER, ownName } from "../../../../src/platform/runtime/own_copy.ts";
import { PUBLIC_MODULES } from "../../bundle/own_modules.ts";
import { buildCode } from "./build_code.ts";

/** The files that are started or imported by their paths. */
const ENTRIES = [
  "runners/shared/external/slot/slot_main.ts",
  "src/dataset/read/threads/worker.ts",
];

/**
 * Restores the named exports of dynamically imported CommonJS packages. esbuild exposes only
 * `default` for them.
 */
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

/**
 * Writes a folder with the same layout as the checkout. `modules` are those that the user's code
 * imports, as paths below src. `scripts` are additional entry points, as paths from the root.
 */
export async function writeOwnCode(
  folder: string,
  modules: readonly string[],
  scripts: readonly string[] = [],
): Promise<void> {
  const imported = [...Object.values(PUBLIC_MODULES), ...modules].map((name) => `src/${name}`);
  const metafile = await buildCode(folder, {
    root: OWN_FOLDER,
    entries: [...new Set([...ENTRIES, ...scripts, ...imported])].map(ownName),
    options: {
      // Only a driver bundles.
      external: ["esbuild"],
      banner: {
        js: 'import { createRequire as $create } from "node:module"; ' +
          "const require = $create(import.meta.url), __dirname = import.meta.dirname;",
      },
    },
  });
  await restoreNamedExports(metafile);
}
