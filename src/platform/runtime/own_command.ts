// Builds the command lines that start Shardline's own code under the current runtime.

import process from "node:process";
import { fileURLToPath } from "node:url";
import { MiB } from "../text.ts";
import { IS_BUILT, OWN_FOLDER } from "./own_copy.ts";

export const RUNTIME = "Deno" in globalThis ? "deno" : "Bun" in globalThis ? "bun" : "node";

/** As in "deno 2.9.6". */
export function runtimeName(): string {
  return `${RUNTIME} ${process.versions[RUNTIME]}`;
}

/** None of these downloads a package named "shardline" if it is not installed. */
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

/**
 * The command prefix shown on web pages. In the checkout it is the one that the docs use, whichever
 * runtime serves the page.
 */
export const PAGE_COMMAND = IS_BUILT ? ownCommand() : "deno task";

/** Where the user should run either command. */
export const OWN_PLACE = IS_BUILT ? "a project that has Shardline" : "Shardline's checkout";

export interface ProcessOptions {
  maxHeapBytes: number;
  /** Deno's permission flags. By default everything is allowed. */
  permissions?: readonly string[];
}

/** The arguments with which `process.execPath` runs one of our scripts. */
export function argumentsToRun(
  script: URL,
  { maxHeapBytes, permissions }: ProcessOptions,
): string[] {
  // Without --no-install, Bun downloads any package that it cannot find, and runs untrusted code.
  if (RUNTIME === "bun") return ["--no-install", fileURLToPath(script)];
  // Cap V8's young generation, which otherwise grows during a build although elements are
  // short-lived.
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
