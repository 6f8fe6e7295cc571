// Module hooks that let the built package import a user's files under Node and Deno, as the
// checkout does.

import { readFileSync } from "node:fs";
import module, { type LoadHookSync } from "node:module";
import { fileURLToPath } from "node:url";
import type { TransformFailure } from "esbuild";
import { displayPath } from "../text.ts";
import { RUNTIME } from "./own_command.ts";

/** `entryPoints` gives the URL of each of Shardline's entry points. */
export function hookModules(entryPoints: ReadonlyMap<string, string>): void {
  if (RUNTIME === "node") module.setSourceMapsSupport(true, { nodeModules: true });
  module.registerHooks({
    resolve(specifier, context, next) {
      const url = entryPoints.get(specifier.replace(/^npm:shardline(@[^/]*)?/, "shardline"));
      return url ? { url, shortCircuit: true } : next(specifier, context);
    },
    // Without a load hook, Deno first resolves a file's imports itself, bypassing the hook above.
    load: RUNTIME === "node" ? loadForNode : (url, context, next) => next(url, context),
  });
}

const loadForNode: LoadHookSync = (url, context, next) => {
  if (!url.startsWith("file:")) return next(url, context);
  const path = fileURLToPath(url);
  const isText = context.importAttributes?.type === "text";
  if (!isText && !/\.m?ts$/.test(path)) return next(url, context);
  const text = readFileSync(path, "utf8");
  const source = isText ? `export default ${JSON.stringify(text)};` : compile(text, path, url);
  return { format: "module", source, shortCircuit: true };
};

/**
 * Node's own type stripping refuses enums, files in node_modules, a type that is imported without
 * `type`, and any file of a CommonJS project.
 */
function compile(text: string, path: string, url: string): string {
  const esbuild: typeof import("esbuild") = module.createRequire(import.meta.url)("esbuild");
  try {
    return esbuild.transformSync(text, {
      loader: "ts",
      supported: { decorators: false },
      sourcefile: url,
      sourcemap: "inline",
      sourcesContent: false,
    }).code;
  } catch (error) {
    const [first] = (error as TransformFailure).errors ?? [];
    if (!first?.location) throw error;
    throw new SyntaxError(`${first.text} (${displayPath(path)}:${first.location.line})`);
  }
}
