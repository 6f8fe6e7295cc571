// Resolves an import for esbuild to the same file that the runtime would load.

import { fileURLToPath } from "node:url";
import type { OnResolveArgs, PluginBuild } from "esbuild";
import { ENTRY_POINTS } from "../../platform/runtime/entry_points.ts";
import { RUNTIME } from "../../platform/runtime/own_command.ts";
import { IS_BUILT } from "../../platform/runtime/own_copy.ts";

export const OWN_SOURCE = fileURLToPath(new URL("../../", import.meta.url));

export type Resolution =
  /** One of Shardline's own files. `name` is the path of its source, relative to src. */
  | { kind: "own"; name: string }
  /** `usual` means that esbuild's default resolution finds it, and so applies its tsconfig.json. */
  | { kind: "file"; path: string; usual: boolean }
  | { kind: "builtin" | "remote"; specifier: string }
  | { kind: "missing" };

/** Converts an npm: specifier to Node's form: "npm:csv@6/sync" becomes "csv/sync". */
export function withoutNpm(specifier: string): string {
  return specifier.replace(/^npm:\/?((?:@[^/]+\/)?[^/@]+)(?:@[^/]*)?/, "$1");
}

/**
 * A plugin that calls this must skip imports that have `pluginData`: those are this function's own
 * calls to `build.resolve`.
 */
export async function resolveImport(
  build: PluginBuild,
  { path: given, kind, resolveDir }: OnResolveArgs,
): Promise<Resolution> {
  const find = async (specifier: string, from = resolveDir): Promise<Resolution | undefined> => {
    if (/^(node:|bun:|bun$)/.test(specifier)) return { kind: "builtin", specifier };
    if (/^(https?|jsr):/.test(specifier)) return { kind: "remote", specifier };
    const plain = specifier.startsWith("file:") ? fileURLToPath(specifier) : withoutNpm(specifier);
    const found = await build.resolve(plain, { kind, resolveDir: from, pluginData: true });
    // Let esbuild decide what is built in. Bun's own list also includes packages such as "ws".
    if (found.external && /^[\w/]+$/.test(plain)) {
      return { kind: "builtin", specifier: `node:${plain}` };
    }
    if (found.external || found.namespace !== "file") return undefined;
    const { path } = found;
    if (!path.startsWith(OWN_SOURCE)) {
      return { kind: "file", path, usual: plain === given && from === resolveDir };
    }
    const name = path.slice(OWN_SOURCE.length).replaceAll("\\", "/").replace(/\.mjs$/, ".ts");
    return { kind: "own", name };
  };
  const entryPoint = ENTRY_POINTS.get(withoutNpm(given));
  if (entryPoint) return { kind: "own", name: entryPoint };
  // Only the runtime knows which of the installed versions an npm: specifier means.
  const found = given.startsWith("npm:") ? undefined : await find(given);
  if (found) return found;
  const mapped = await throughImportMap(given) ?? given;
  return await find(mapped) ??
    (mapped.startsWith("npm:") && await find(mapped, OWN_SOURCE) || { kind: "missing" });
}

/**
 * Resolves a specifier from outside node_modules. Deno applies no import map to modules inside
 * node_modules, where Shardline may be installed.
 */
const OUTSIDE = "data:text/javascript,export default (name) => import.meta.resolve(name)";

async function throughImportMap(specifier: string): Promise<string | undefined> {
  if (/^[./]/.test(specifier)) return undefined;
  try {
    const mapped: string = IS_BUILT && RUNTIME === "deno"
      ? (await import(OUTSIDE)).default(specifier)
      : import.meta.resolve(specifier);
    return mapped === `node:${specifier}` ? undefined : mapped;
  } catch {
    return undefined;
  }
}
