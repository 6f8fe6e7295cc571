// Locates the running copy of Shardline, and checks that no other copy is loaded.

import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { ShardlineError } from "../errors.ts";

/** The root of the checkout, or of the built code: the package's `dist`, or a kit's folder. */
export const OWN_FOLDER = fileURLToPath(new URL("../../../", import.meta.url));

export const IS_BUILT = !import.meta.url.endsWith(".ts");

/** The folder that has Shardline's package.json. */
export const PACKAGE_FOLDER = dirname(IS_BUILT ? OWN_FOLDER : `${OWN_FOLDER}package.json`);

/** The name of a source file once built. Deno and Node refuse TypeScript inside node_modules. */
export function builtName(source: string): string {
  return source.replace(/\.ts$/, ".mjs");
}

/** The name that one of our source files has in this copy. */
export function ownName(source: string): string {
  return IS_BUILT ? builtName(source) : source;
}

/** All versions of Shardline in a thread share this object, so its shape must not change. */
interface Copies {
  loaded: Set<string>;
  /** The copy that has imported user code. */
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

/**
 * Throws if another copy is loaded, now or later, because the copies do not recognise each other's
 * objects.
 */
export function requireSingleCopy(): void {
  copies.running ??= PACKAGE_FOLDER;
  refuseOthers();
}

copies.loaded.add(PACKAGE_FOLDER);
refuseOthers();
