// Starting Shardline's own code, under the runtime that runs this.

import process from "node:process";
import { fileURLToPath } from "node:url";
import { MiB } from "../base/text.ts";

export const IS_DENO = "Deno" in globalThis;

/** The folder of Shardline's code and of the packages that it uses. */
export const OWN_FOLDER = fileURLToPath(new URL("../../", import.meta.url));

/** As in "deno 2.9.6". */
export function runtimeName(): string {
  const name = IS_DENO ? "deno" : "bun";
  return `${name} ${process.versions[name]}`;
}

/** What a user types, in a checkout, before a command's name. */
export function ownCommand(): string {
  return IS_DENO ? "deno task" : "bun src/cli/main.ts";
}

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
  if (!IS_DENO) return ["--no-install", fileURLToPath(script)];
  return [
    "run",
    ...permissions ?? ["-A"],
    "--node-modules-dir=manual",
    // What a job imports must not be written into Shardline's own lock file.
    "--no-lock",
    `--config=${OWN_FOLDER}deno.json`,
    // Left alone, V8 lets its young heap grow as a build goes on, though elements die young.
    `--v8-flags=--max-old-space-size=${Math.ceil(maxHeapBytes / MiB)},--max-semi-space-size=8`,
    fileURLToPath(script),
  ];
}
