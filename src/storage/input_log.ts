import { AsyncLocalStorage } from "node:async_hooks";
import { stat } from "./bytes.ts";
import { isDistant } from "./location.ts";
import { mapFiles } from "./many.ts";

/** Files that user code has read, each with its stamp at the time. */
export type InputStamps = [location: string, stamp: string][];

type Log = Map<string, string>;

const logs = new Set<Log>();
const ownLogs = new AsyncLocalStorage<Log>();

/** Hears of all that this thread reads, while it is in `inputWatchers`. */
export interface InputWatcher {
  /** Files and folders that a listing passes over, unless its pattern lies in them. */
  readonly unlisted: readonly string[];
  /** `pattern` is given for a file that was found in a listing. */
  file(location: string, stamp: string, pattern?: string): void;
  /** A listing has come to its end. The digest covers the names and stamps of its files. */
  listing(pattern: string, digest: string): void;
}

/** The stamp that a watcher hears of for a file that could not be read. */
export const ABSENT = "absent";

export const inputWatchers = new Set<InputWatcher>();

export function noteInput(location: string, stamp: string, pattern?: string): void {
  for (const watcher of inputWatchers) watcher.file(location, stamp, pattern);
  for (const log of [ownLogs.getStore(), ...logs]) {
    if (log && !log.has(location)) log.set(location, stamp);
  }
}

function stampsIn(log: Log): InputStamps {
  return [...log].sort(([a], [b]) => a < b ? -1 : 1);
}

/** Runs `work` and reports the files that handles read meanwhile, which no listing foretold. */
export async function logInputs<T>(work: () => Promise<T>): Promise<[T, InputStamps]> {
  const log: Log = new Map();
  logs.add(log);
  try {
    return [await work(), stampsIn(log)];
  } finally {
    logs.delete(log);
  }
}

/**
 * Like `logInputs`, but leaves out what other jobs of the thread read meanwhile. Following `work`
 * through its promises slows them all, so this is for the driver alone.
 */
export async function logOwnInputs<T>(work: () => Promise<T>): Promise<[T, InputStamps]> {
  const log: Log = new Map();
  return [await ownLogs.run(log, work), stampsIn(log)];
}

/** The first of the files that is no longer as it was. */
export async function findChanged(inputs: InputStamps): Promise<string | undefined> {
  const near = inputs.find(([location]) => isDistant(location))?.[0] ?? inputs[0]?.[0];
  if (near === undefined) return undefined;
  const stats = await mapFiles(near, inputs, ([location]) => stat(location));
  return inputs.find(([, stamp], i) => (stats[i]?.stamp ?? ABSENT) !== stamp)?.[0];
}
