import { pathToFileURL } from "node:url";
import { messageOf } from "../base/errors.ts";
import { displayPath } from "../base/text.ts";
import { SURFACES } from "./surfaces.ts";

interface BunPlugins {
  plugin(plugin: { name: string; setup(builder: VirtualModules): void }): void;
}
interface VirtualModules {
  module(name: string, load: () => Promise<{ exports: unknown; loader: "object" }>): void;
}

let prepared = false;

/**
 * Imports a module from anywhere on disk. In it, "shardline" means the copy that is running. Each
 * `query` makes another instance of the module.
 */
export function importUserCode(path: string, query = ""): Promise<Record<string, unknown>> {
  // Deno needs nothing here: the import map of deno.json applies to every file.
  const bun = (globalThis as { Bun?: BunPlugins }).Bun;
  if (bun && !prepared) {
    prepared = true;
    const source = new URL("../", import.meta.url);
    bun.plugin({
      name: "shardline",
      setup(builder) {
        for (const [name, file] of SURFACES) {
          const url = new URL(file, source).href;
          builder.module(name, async () => ({ exports: await import(url), loader: "object" }));
        }
      },
    });
  }
  // Bun drops the query of a file URL.
  return import((bun && query ? path : pathToFileURL(path).href) + query).catch(explainSyntax);
}

/** Bun keeps a syntax error's place out of its message, and bundles several into one. */
function explainSyntax(error: unknown): never {
  const first = error instanceof AggregateError ? error.errors[0] : error;
  const place = (first as { position?: { file: string; line: number } } | undefined)?.position;
  if (!place?.file) throw error;
  throw new SyntaxError(`${messageOf(first)} (${displayPath(place.file)}:${place.line})`);
}
