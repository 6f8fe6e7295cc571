// Adds a dataset's download instructions to errors about a file missing from `--manual_dir`.

import { isAbsolute, relative, resolve, sep } from "node:path";
import { ShardlineError } from "../../platform/errors.ts";
import { displayPath } from "../../platform/text.ts";
import type { Program } from "./program.ts";

/**
 * The "file not found" messages of the stores, of pattern matching and of `node:fs`. A test checks
 * that these expressions still match them.
 */
const MISSING = [
  /Cannot (?:read|list) ((?:(?!Cannot ).)+?): there is no such file/g,
  /No file matches "((?:[^"\\\n]|\\.)+)"/g,
  /no such file or directory[^'\n]*'(.+)'/gi,
];

function missesFileIn(manualDir: string, message: string): boolean {
  // Resolving a URL gives a meaningless path, but URLs in messages are resolved in the same way, so
  // the comparison still works.
  const folder = resolve(manualDir);
  return MISSING.flatMap((wording) => [...message.matchAll(wording)]).some(([, shown]) => {
    const path = resolve(shown!.replace(/\\(["\\])/g, "$1"));
    // Messages truncate a long pattern.
    if (path.endsWith("…") && folder.startsWith(path.slice(0, -1))) return true;
    const below = relative(folder, path);
    return below.split(sep)[0] !== ".." && !isAbsolute(below);
  });
}

/** Removes the common indentation of a multi-line string literal. */
function dedent(text: string): string[] {
  const lines = text.trimEnd().split("\n");
  const indents = lines.slice(1).map((line) => line.search(/\S/)).filter((at) => at >= 0);
  const margin = Math.min(...indents);
  return [lines[0], ...lines.slice(1).map((line) => line.slice(margin))].join("\n").trim()
    .split("\n");
}

/**
 * Adds a dataset's instructions to an error from `work` that is caused by a file missing from the
 * manual folder. It matches on the message, because that is the only part of an error that survives
 * steps, the encoder, user code and the transfer from a worker. It also works for errors from
 * `node:fs`.
 */
export async function withManualInstructions<T>(
  { manualDir, manualInstructions: instructions }: Program,
  work: () => Promise<T>,
): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof ShardlineError && missesFileIn(manualDir, error.message)) {
      error.message += [
        `\nFiles that you fetch by hand belong in ${displayPath(manualDir)} (--manual_dir).`,
        ...instructions ? dedent(instructions).map((line) => `  ${line}`.trimEnd()) : [],
      ].join("\n");
    }
    throw error;
  }
}
