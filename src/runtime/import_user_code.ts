import { pathToFileURL } from "node:url";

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
    const surface = new URL("../mod.ts", import.meta.url).href;
    bun.plugin({
      name: "shardline",
      setup: (builder) =>
        builder.module("shardline", async () => ({
          exports: await import(surface),
          loader: "object",
        })),
    });
  }
  // Bun drops the query of a file URL.
  return import((bun && query ? path : pathToFileURL(path).href) + query);
}
