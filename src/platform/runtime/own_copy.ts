// The copy of Shardline that is running: where it is, and that it is the only one.

import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { ShardlineError } from "../errors.ts";

/** The checkout, or a folder of built code that stands for it: the package's `dist`, or a kit's. */
export const OWN_FOLDER = fileURLToPath(new URL("../../../", import.meta.url));

export const IS_BUILT = !import.meta.url.endsWith(".ts");

/** The folder that has Shardline's package.json. */
export const PACKAGE_FOLDER = dirname(IS_BUILT ? OWN_FOLDER : `${OWN_FOLDER}package.json`);

/** Deno and Node refuse TypeScript inside node_modules. */
export function builtName(source: string): string {
  return source.replace(/\.ts$/, ".mjs");
}

/** The name that one of our source files has in this copy. */
export function ownName(source: string): string {
  return IS_BUILT ? builtName(source) : source;
}

/** Every version of Shardline shares this within a thread, so its shape must stay. */
interface Copies {
  loaded: Set<string>;
  /** The one that has imported a user's code. */
  running?: string;
}

const copies = (globalThis as Record<symbol, Copies>)[Symbol.for("shardline.copies")] ??= {
  loaded: new Set(),
};

function refuseOthers(): void {
  const { loaded, running } = copies;
  const other = running && [...loaded].find((folder) => folder !== running);
  if (!other) return;
  throw new ShardlineError(
    `Two copies of Shardline are loaded: the one in ${running} is running, and some code imports ` +
      `the one in ${other}. Import it as "shardline" everywhere, and keep one copy (npm dedupe)`,
  );
}

/** Refuses any other copy, now or when it loads, because neither knows the other's objects. */
export function runAlone(): void {
  copies.running ??= PACKAGE_FOLDER;
  refuseOthers();
}

copies.loaded.add(PACKAGE_FOLDER);
refuseOthers();
