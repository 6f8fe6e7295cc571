// esbuild makes a chunk for each set of entries that share a file, and every `import()` is an entry.
// That cuts what each thread loads into a hundred chunks. So files are grouped by the few starts
// that matter, and an entry that needs one file of a group is made to import all of it.

import { relative, resolve, sep } from "node:path";
import { build, type Plugin } from "esbuild";

const WHOLE = "whole";

/** The files that each file imports at once. Paths are from the current folder. */
async function importsFrom(entries: readonly string[]): Promise<Map<string, string[]>> {
  const { metafile } = await build({
    entryPoints: [...entries],
    outdir: "unused",
    write: false,
    bundle: true,
    packages: "external",
    platform: "node",
    format: "esm",
    metafile: true,
  });
  return new Map(
    Object.entries(metafile.inputs).map(([file, { imports }]) => [
      file,
      imports.map((one) => one.kind === "import-statement" && !one.external ? one.path : "")
        .filter((path) => path.endsWith(".ts")),
    ]),
  );
}

function reach(start: string, next: (file: string) => readonly string[]): Set<string> {
  const found = new Set([start]);
  for (const file of found) for (const other of next(file)) found.add(other);
  return found;
}

/** Each of the `starts` loads no more than it does in the checkout. */
export async function fewChunks(
  entries: readonly string[],
  starts: readonly string[],
): Promise<Plugin> {
  const graph = await importsFrom([...entries, ...starts]);
  const importsOf = (file: string): string[] => graph.get(file) ?? [];
  const loads = starts.map((start) => reach(start, importsOf));
  const keyOf = (file: string): string => loads.map((files) => Number(files.has(file))).join("");
  // A script that nothing imports runs when it is loaded, so it is in no group.
  const grouped = [...new Set([...graph.values()].flat())]
    .filter((file) => keyOf(file).includes("1"));
  const groups = new Map<string, string[]>();
  for (const file of grouped) groups.set(keyOf(file), [...groups.get(keyOf(file)) ?? [], file]);
  const withGroup = (file: string) => [...importsOf(file), ...groups.get(keyOf(file)) ?? []];

  return {
    name: "few-chunks",
    setup({ onResolve, onLoad }) {
      onResolve({ filter: /\.ts$/ }, ({ path, kind, resolveDir }) => {
        if (kind !== "entry-point" && kind !== "dynamic-import") return undefined;
        const file = relative(".", resolve(resolveDir, path)).replaceAll(sep, "/");
        return { path: file, namespace: WHOLE };
      });
      onLoad({ filter: /./, namespace: WHOLE }, ({ path }) => ({
        contents: [...reach(path, withGroup)]
          .map((file) => `${file === path ? "export * from" : "import"} "./${file}";`).join("\n"),
        resolveDir: resolve(),
      }));
    },
  };
}
