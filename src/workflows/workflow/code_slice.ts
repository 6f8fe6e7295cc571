// Extracts the part of a workflow's code that can affect one component. The file and its imports
// are bundled, the calls that create other components are removed, and tree shaking drops what is
// then unused. Anything that may have a side effect is kept, so the worst case is a needless rerun,
// never a stale artifact.

import { dirname } from "node:path";
import type { Plugin } from "esbuild";
import { resolveImport } from "../../engine/driver/resolve_import.ts";
import { digest } from "../../platform/digest.ts";
import { readRange, statOfFile } from "../../storage/bytes.ts";
import { type CallTarget, OWN_PREFIX, withoutOthers } from "./cut_calls.ts";

const COMMON = {
  bundle: true,
  write: false,
  platform: "node",
  format: "esm",
  logLevel: "silent",
} as const;

const resolver: Plugin = {
  name: "shardline",
  setup(build) {
    build.onResolve({ filter: /./ }, async (args) => {
      if (args.pluginData || args.kind === "entry-point") return undefined;
      const found = await resolveImport(build, args);
      if (found.kind === "file") return found.usual ? undefined : { path: found.path };
      return { path: found.kind === "own" ? OWN_PREFIX + found.name : args.path, external: true };
    });
    // Replace a file that only the runtime can load with its digest.
    build.onLoad({ filter: /./ }, async ({ path, with: attributes }) => {
      if (/\.([cm]?[jt]sx?|json)$/.test(path) || attributes.type) return undefined;
      const contents = digest([await readRange(path, 0, (await statOfFile(path)).size)]);
      return { contents: `module.exports = "${contents}"`, loader: "js" };
    });
  },
};

/** Keeps imports external, and lets esbuild drop unused imports of Shardline or of the runtime. */
const leaveImports: Plugin = {
  name: "imports",
  setup(build) {
    build.onResolve({ filter: /./ }, ({ path }) => ({
      external: true,
      sideEffects: !path.startsWith(OWN_PREFIX) && !path.startsWith("node:"),
    }));
  },
};

/**
 * Returns a function that gives a component's code, without comments, types, layout and the
 * names of variables. Both throw for code that the bundler cannot follow.
 */
export async function sliceCode(entry: string): Promise<(target: CallTarget) => Promise<string>> {
  const [{ build, transform }, { parse }] = await Promise.all([import("esbuild"), import("acorn")]);
  const { outputFiles } = await build({
    ...COMMON,
    entryPoints: [entry],
    absWorkingDir: dirname(entry),
    supported: { decorators: false, using: false, hashbang: false },
    legalComments: "none",
    plugins: [resolver],
  });
  const { text } = outputFiles[0]!;
  const program = parse(text, { ecmaVersion: "latest", sourceType: "module" });
  return async (target) => {
    const shaken = await build({
      ...COMMON,
      stdin: { contents: withoutOthers(program, text, target) },
      minifySyntax: true,
      plugins: [leaveImports],
    });
    // Minify in a second pass. esbuild picks short names by letter frequency in its whole input, so
    // removed code would otherwise affect them.
    const { code } = await transform(shaken.outputFiles[0]!.text, {
      minify: true,
      format: "esm",
      charset: "utf8",
    });
    return code;
  };
}
