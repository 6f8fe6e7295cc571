import { isAbsolute, relative, resolve, sep } from "node:path";
import { ShardlineError } from "../../platform/errors.ts";
import { displayPath } from "../../platform/text.ts";
import type { Program } from "./program.ts";

/** How the store, a pattern and `node:fs` say that something is missing. A test holds them to it. */
const MISSING = [
  /Cannot (?:read|list) ((?:(?!Cannot ).)+?): there is no such file/g,
  /No file matches "((?:[^"\\\n]|\\.)+)"/g,
  /no such file or directory[^'\n]*'(.+)'/gi,
];

function missesFileIn(manualDir: string, message: string): boolean {
  // A URL becomes a path of no meaning, but the same happens to those that are shown.
  const folder = resolve(manualDir);
  return MISSING.flatMap((wording) => [...message.matchAll(wording)]).some(([, shown]) => {
    const path = resolve(shown!.replace(/\\(["\\])/g, "$1"));
    // A long pattern is shown cut.
    if (path.endsWith("…") && folder.startsWith(path.slice(0, -1))) return true;
    const below = relative(folder, path);
    return below.split(sep)[0] !== ".." && !isAbsolute(below);
  });
}

/** Takes the margin off text that was indented with the code around it. */
function dedent(text: string): string[] {
  const lines = text.trimEnd().split("\n");
  const indents = lines.slice(1).map((line) => line.search(/\S/)).filter((at) => at >= 0);
  const margin = Math.min(...indents);
  return [lines[0], ...lines.slice(1).map((line) => line.slice(margin))].join("\n").trim()
    .split("\n");
}

/**
 * Adds a dataset's instructions to a failure of `work` that comes from something missing in the
 * manual folder. It goes by the message, which is the one part of a failure that survives a step,
 * the encoder, the user's own code and the way from a worker, and which `node:fs` has too.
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
