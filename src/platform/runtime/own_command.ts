// Starting Shardline's own code, under the runtime that runs this.

import process from "node:process";
import { fileURLToPath } from "node:url";
import { MiB } from "../text.ts";
import { IS_BUILT, OWN_FOLDER } from "./own_copy.ts";

export const RUNTIME = "Deno" in globalThis ? "deno" : "Bun" in globalThis ? "bun" : "node";

/** As in "deno 2.9.6". */
export function runtimeName(): string {
  return `${RUNTIME} ${process.versions[RUNTIME]}`;
}

/** Where the package is not installed, none of these fetches one of its name. */
const INSTALLED_COMMANDS = {
  deno: "deno run -A --node-modules-dir=manual npm:shardline",
  bun: "bun --bun shardline",
  node: "npx --no-install shardline",
};

/** What a user types before a command's name, in the checkout or in a project with the package. */
export function ownCommand(): string {
  if (IS_BUILT) return INSTALLED_COMMANDS[RUNTIME];
  return RUNTIME === "deno" ? "deno task" : "bun src/cli/main.ts";
}

/** The same for a web page. In the checkout it is the manual's, whatever serves the page. */
export const PAGE_COMMAND = IS_BUILT ? ownCommand() : "deno task";

/** Where to type either. */
export const OWN_PLACE = IS_BUILT ? "a project that has Shardline" : "Shardline's checkout";

export interface ProcessOptions {
  maxHeapBytes: number;
  /** Deno's flags. By default all is allowed. */
  permissions?: readonly string[];
}

/** The arguments with which `process.execPath` runs one of our scripts. */
export function argumentsToRun(
  script: URL,
  { maxHeapBytes, permissions }: ProcessOptions,
): string[] {
  // Bun would fetch a package that it cannot find, and run a stranger's code.
  if (RUNTIME === "bun") return ["--no-install", fileURLToPath(script)];
  // Left alone, V8 lets its young heap grow as a build goes on, though elements die young.
  const heap = [`--max-old-space-size=${Math.ceil(maxHeapBytes / MiB)}`, "--max-semi-space-size=8"];
  if (RUNTIME === "node") return [...heap, fileURLToPath(script)];
  return [
    "run",
    ...permissions ?? ["-A"],
    "--node-modules-dir=manual",
    // What a job imports must not be written into Shardline's own lock file.
    "--no-lock",
    `--config=${OWN_FOLDER}deno.json`,
    `--v8-flags=${heap.join()}`,
    fileURLToPath(script),
  ];
}
