// Builds Shardline into a folder with the same layout as the checkout, for a kit and for the npm
// package. The package's build runs this under Node 20.

import { cp, mkdir, readFile, writeFile } from "node:fs/promises";
import { dirname, join, posix, relative, sep } from "node:path";
import type { BuildOptions, Metafile, Plugin } from "esbuild";
import { builtName } from "../../../../src/platform/runtime/own_copy.ts";
import {
  DIGEST_FILE,
  sourceDigest,
  WASM_FILE,
} from "../../../../src/platform/runtime/own_digest.ts";

/** Below `src`, so that its stack frames count as ours. */
const BUILT = "src/built";

const PLACE = "$shardline_place";

/**
 * Makes `import.meta.url` in each of our source files refer to the file's original path. Code that
 * is already built needs no change, because it is written to the same folder again.
 */
function preserveModuleUrls(root: string): Plugin {
  return {
    name: "keep-places",
    setup({ onLoad, esbuild }) {
      onLoad({ filter: /\.ts$/ }, async ({ path }) => {
        const text = await readFile(path, "utf8");
        if (!text.includes("import.meta.url")) return undefined;
        const define = { "import.meta.url": PLACE };
        const { code } = await esbuild.transform(text, { loader: "ts", define });
        const place = builtName(relative(join(root, BUILT), path).replaceAll(sep, "/"));
        return {
          contents: `const ${PLACE} = new URL(${JSON.stringify(place)}, import.meta.url).href;\n` +
            code.replace(/[\w./]+(?=", \$shardline_place\))/g, builtName),
        };
      });
    },
  };
}

export interface CodeToBuild {
  /** The checkout, or a folder that `buildCode` has written. */
  root: string;
  /** The files that are started or imported by path, relative to `root`. */
  entries: readonly string[];
  options: Pick<BuildOptions, "external" | "packages" | "banner" | "plugins">;
}

/** Each entry gets a file at its own path in `folder`, with the extension of built code. */
export async function buildCode(
  folder: string,
  { root, entries, options }: CodeToBuild,
): Promise<Metafile> {
  const { build } = await import("esbuild");
  const flatName = (entry: string): string => entry.replace(/\.\w+$/, "").replaceAll("/", "-");
  const { metafile } = await build({
    ...options,
    entryPoints: entries.map((entry) => ({ in: entry, out: flatName(entry) })),
    absWorkingDir: root,
    outdir: join(folder, BUILT),
    bundle: true,
    // Keeps dynamic imports lazy, as they are in the checkout.
    splitting: true,
    platform: "node",
    format: "esm",
    outExtension: { ".js": ".mjs" },
    logLevel: "silent",
    metafile: true,
    plugins: [...options.plugins ?? [], preserveModuleUrls(root)],
  });
  for (const entry of entries) {
    const path = join(folder, builtName(entry));
    const built = posix.relative(posix.dirname(entry), `${BUILT}/${flatName(entry)}.mjs`);
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, `export * from ${JSON.stringify(`./${built}`)};\n`);
  }
  await cp(join(root, WASM_FILE), join(folder, WASM_FILE));
  await writeFile(join(folder, DIGEST_FILE), sourceDigest(root));
  await writeFile(join(folder, "deno.json"), "{}\n");
  return metafile;
}
