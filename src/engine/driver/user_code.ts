// Finds and imports the user's code, and formats the errors that it throws.

import { realpathSync } from "node:fs";
import { digest } from "../../platform/digest.ts";
import { ShardlineError, UsageError } from "../../platform/errors.ts";
import { importUserCode } from "../../platform/runtime/import_user_code.ts";
import { formatTrace, userFrames } from "../../platform/runtime/stack.ts";
import { describeValue, displayPath, quote } from "../../platform/text.ts";
import { stat, statOfFile } from "../../storage/bytes.ts";
import { type InputStamps, logInputs } from "../../storage/input_log.ts";
import { isRemote, toLocation } from "../../storage/location.ts";

export const CODE_FILE = /\.m?[jt]s$/;

/**
 * Runs user code on the driver. An error is rethrown with the user's stack frames, and with
 * `failure` as a prefix unless it is a `ShardlineError`.
 */
export async function runUserCode<T>(failure: string, code: () => T | PromiseLike<T>): Promise<T> {
  try {
    return await code();
  } catch (thrown) {
    const reason = thrown instanceof ShardlineError ? thrown.message : `${failure}: ${thrown}`;
    throw new ShardlineError(reason + formatTrace(thrown), { cause: thrown });
  }
}

/**
 * Checks the arguments of `build` or `run`. Call it before their first `await`, while the caller is
 * still on the stack. The returned function gives the real path of the code, and throws if that is
 * the caller's own file.
 */
export function checkCaller(verb: string, ...all: unknown[]): (location: string) => string {
  for (const given of all) {
    if (typeof given === "string" || given instanceof URL) continue;
    throw new UsageError(
      `${verb} needs a name or a path, because workers import the code, but got ${
        describeValue(given)
      }`,
    );
  }
  const caller = userFrames(new Error())[0]?.path;
  return (location) => {
    const path = realpathSync(location);
    if (path !== caller) return path;
    // Importing a module that is still awaiting this call would deadlock.
    throw new UsageError(
      `${
        displayPath(path)
      } cannot ${verb} itself, because workers import it. Call ${verb} from another file`,
    );
  };
}

/** The stamp of each file when this thread first imported it. */
const firstStamps = new Map<string, string>();

const importInputs = new Map<string | undefined, InputStamps>();

/** The files that a program's modules read through handles and sources while they were imported. */
export function inputsOfImport(path: string | undefined): InputStamps {
  return importInputs.get(path) ?? [];
}

/**
 * The modules imported so far, as path plus query. A module runs, and reads files, only on its
 * first import.
 */
const evaluated = new Set<string>();

const substitutes = new Map<string, string>();

/** From now on, importing `path` imports the local file `substitute`, and `path` need not exist. */
export function substituteModule(path: string, substitute: string): void {
  substitutes.set(path, substitute);
}

/**
 * Imports the user's file and returns its exports. `through` is a module whose import has already
 * evaluated this one.
 */
export async function importModule(
  path: string,
  through?: string,
): Promise<Record<string, unknown>> {
  const substitute = substitutes.get(path);
  const stamp = substitute ?? (await statOfFile(path)).stamp;
  if (!firstStamps.has(path)) firstStamps.set(path, stamp);
  // The runtime caches modules by URL, so a query forces a fresh import of an edited file.
  const query = firstStamps.get(path) === stamp ? "" : `?code=${digest([stamp]).slice(0, 8)}`;
  const shown = displayPath(path);
  const [exported, inputs] = await logInputs(() =>
    runUserCode(`Cannot import ${shown}`, () => importUserCode(substitute ?? path, query))
  );
  if (!evaluated.has(path + query)) {
    importInputs.set(path, through ? inputsOfImport(through) : inputs);
  }
  evaluated.add(path + query);
  return exported;
}

/** Throws if `location` is remote. `verb` names the action in the message. */
export function requireLocalCode(verb: string, location: string): void {
  if (!isRemote(location)) return;
  throw new UsageError(`Cannot ${verb} ${displayPath(location)}: code must be a local file`);
}

/** The real path of a pipeline's or a workflow's file. Call it before the first `await`. */
export async function findRunnable(verb: string, file: string | URL): Promise<string> {
  const realPathOf = checkCaller(verb, file);
  const location = toLocation(file);
  requireLocalCode("run", location);
  const exists = (await stat(location))?.kind === "file";
  if (exists && CODE_FILE.test(location)) return realPathOf(location);
  const reason = exists
    ? "a pipeline is a .ts or .js file, and so is a workflow"
    : "there is no such file";
  throw new UsageError(`Cannot run ${quote(String(file))}: ${reason}`);
}
