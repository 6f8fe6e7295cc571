// Finds, for the bundler, the file that the runtime would import.

import { fileURLToPath } from "node:url";
import type { OnResolveArgs, PluginBuild } from "esbuild";
import { ENTRY_POINTS } from "../../platform/runtime/entry_points.ts";
import { RUNTIME } from "../../platform/runtime/own_command.ts";
import { IS_BUILT } from "../../platform/runtime/own_copy.ts";

export const OWN_SOURCE = fileURLToPath(new URL("../../", import.meta.url));

export type Resolution =
  /** A file of Shardline's, by the path of its source below src. */
  | { kind: "own"; name: string }
  /** `usual` means that the bundler finds it without help, and so knows its tsconfig.json. */
  | { kind: "file"; path: string; usual: boolean }
  | { kind: "builtin" | "remote"; specifier: string }
  | { kind: "missing" };

/** The specifier as Node would have it: "npm:csv@6/sync" is "csv/sync". */
export function withoutNpm(specifier: string): string {
  return specifier.replace(/^npm:\/?((?:@[^/]+\/)?[^/@]+)(?:@[^/]*)?/, "$1");
}

/** A plugin that calls this must pass over the imports that have `pluginData`, which are its own. */
export async function resolveImport(
  build: PluginBuild,
  { path: given, kind, resolveDir }: OnResolveArgs,
): Promise<Resolution> {
  const find = async (specifier: string, from = resolveDir): Promise<Resolution | undefined> => {
    if (/^(node:|bun:|bun$)/.test(specifier)) return { kind: "builtin", specifier };
    if (/^(https?|jsr):/.test(specifier)) return { kind: "remote", specifier };
    const plain = specifier.startsWith("file:") ? fileURLToPath(specifier) : withoutNpm(specifier);
    const found = await build.resolve(plain, { kind, resolveDir: from, pluginData: true });
    // The bundler knows Node's modules. Bun's own list has packages such as "ws" too.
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
  const surface = ENTRY_POINTS.get(withoutNpm(given));
  if (surface) return { kind: "own", name: surface };
  // Only the runtime knows which of the installed versions an npm: specifier means.
  const found = given.startsWith("npm:") ? undefined : await find(given);
  if (found) return found;
  const mapped = await throughImportMap(given) ?? given;
  return await find(mapped) ??
    (mapped.startsWith("npm:") && await find(mapped, OWN_SOURCE) || { kind: "missing" });
}

/** Deno applies no import map to a module inside node_modules, as this one may be. */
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
