// How bundled code reaches the Shardline that is running: through a table on a global symbol.

import { existsSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { OWN_SOURCE } from "../../../src/engine/driver/resolve_import.ts";
import { ShardlineError } from "../../../src/platform/errors.ts";
import { IS_BUILT, ownName } from "../../../src/platform/runtime/own_copy.ts";

const TABLE = "shardline.modules";

/** What an installed package may import, as in the `exports` of a package.json. */
export const PUBLIC_MODULES = {
  ".": "mod.ts",
  "./components": "workflows/mod.ts",
  "./read": "dataset/read/mod.ts",
};

/** `name` is a path below src. */
function importOwn(name: string): Promise<object> {
  if (IS_BUILT && !existsSync(OWN_SOURCE + ownName(name))) {
    throw new ShardlineError(
      `The job's code imports Shardline's own file src/${name}, which an installed package lacks. ` +
        'Import "shardline" instead, or run the worker from a checkout',
    );
  }
  return import(pathToFileURL(OWN_SOURCE + ownName(name)).href);
}

export async function fillTable(names: readonly string[]): Promise<void> {
  const table = new Map<string, object>();
  for (const name of names) table.set(name, await importOwn(name));
  Object.assign(globalThis, { [Symbol.for(TABLE)]: table });
}

/** Generates a module with the same exports. They are plain variables, so calls avoid a getter. */
export async function ownModuleText(name: string): Promise<string> {
  const names = Object.keys(await importOwn(name)).sort();
  return [
    `const own = globalThis[Symbol.for("${TABLE}")].get(${JSON.stringify(name)});`,
    ...names.map((name) => `const own_${name} = own.${name}; export { own_${name} as ${name} };`),
  ].join("\n");
}
