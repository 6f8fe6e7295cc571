// Builds Shardline itself into a few files, for workers that have no copy of it.

import { cp, readFile, writeFile } from "node:fs/promises";
import { basename, join, resolve } from "node:path";
import type { Metafile } from "esbuild";
import manifest from "../../../../package.json" with { type: "json" };
import { ownDigest } from "../../../../src/engine/driver/code_digest.ts";
import type { Logger } from "../../../../src/engine/job/runner.ts";
import { digest } from "../../../../src/platform/digest.ts";
import { OWN_FOLDER, ownName } from "../../../../src/platform/runtime/own_copy.ts";
import { PUBLIC_MODULES } from "../../bundle/own_modules.ts";
import { buildCode } from "./build_code.ts";
import { cachedFolder } from "./tools.ts";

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

/** Like `writeOwnCode`, but builds only once for each version, since that takes seconds. */
export async function copyOwnCode(
  folder: string,
  modules: readonly string[],
  script: string,
  logger: Logger,
): Promise<void> {
  // Two installations of one version may differ in their packages, so the location counts too.
  const { dependencies } = manifest;
  const key = digest([
    await ownDigest(),
    JSON.stringify([OWN_FOLDER, dependencies, script, modules]),
  ]);
  const cached = await cachedFolder(
    `shardline-${key.slice(0, 16)}`,
    { logger, signal: undefined },
    (empty) => writeOwnCode(join(empty, "code"), modules, [script]),
  );
  await cp(join(cached, "code"), folder, { recursive: true });
}
