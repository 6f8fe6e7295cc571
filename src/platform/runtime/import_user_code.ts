import { pathToFileURL } from "node:url";
import { messageOf } from "../errors.ts";
import { displayPath } from "../text.ts";
import { ENTRY_POINTS } from "./entry_points.ts";
import { RUNTIME } from "./own_command.ts";
import { IS_BUILT, OWN_FOLDER, ownName, requireSingleCopy } from "./own_copy.ts";

interface BunPlugins {
  plugin(plugin: { name: string; setup(builder: VirtualModules): void }): void;
}
interface VirtualModules {
  module(name: string, load: () => Promise<{ exports: unknown; loader: "object" }>): void;
}

let prepared: Promise<void> | undefined;

async function prepare(): Promise<void> {
  const entryPoints = new Map(
    [...ENTRY_POINTS].map((
      [name, file],
    ) => [name, pathToFileURL(`${OWN_FOLDER}src/${ownName(file)}`).href]),
  );
  const bun = (globalThis as { Bun?: BunPlugins }).Bun;
  bun?.plugin({
    name: "shardline",
    setup(builder) {
      for (const [name, url] of entryPoints) {
        builder.module(name, async () => ({ exports: await import(url), loader: "object" }));
      }
    },
  });
  // In the checkout, Deno applies the import map of deno.json to every file outside node_modules.
  if (!bun && IS_BUILT) (await import("./module_hooks.ts")).hookModules(entryPoints);
}

/**
 * Imports a module from anywhere on disk. In it, "shardline" means the copy that is running. Each
 * `query` makes another instance of the module.
 */
export async function importUserCode(path: string, query = ""): Promise<Record<string, unknown>> {
  requireSingleCopy();
  await (prepared ??= prepare());
  // Bun drops the query of a file URL.
  const name = RUNTIME === "bun" && query ? path : pathToFileURL(path).href;
  return import(name + query).catch((error) => {
    // If the import failed because it loaded a second copy of Shardline, that copy's error has
    // different classes. Repeat the check here, to throw this copy's error instead.
    requireSingleCopy();
    return explainSyntax(error);
  });
}

/**
 * Adds the file and line to a syntax error. Bun leaves them out of the message, and wraps several
 * errors in an AggregateError.
 */
function explainSyntax(error: unknown): never {
  const first = error instanceof AggregateError ? error.errors[0] : error;
  const place = (first as { position?: { file: string; line: number } } | undefined)?.position;
  if (!place?.file) throw error;
  throw new SyntaxError(`${messageOf(first)} (${displayPath(place.file)}:${place.line})`);
}
