import { AsyncLocalStorage } from "node:async_hooks";
import { stat } from "./bytes.ts";
import { isDistant } from "./location.ts";
import { mapFiles } from "./many.ts";

/** Files that user code has read, each with its stamp at the time. */
export type InputStamps = [location: string, stamp: string][];

type Log = Map<string, string>;

const logs = new Set<Log>();
const ownLogs = new AsyncLocalStorage<Log>();

/** Is notified of every input that this thread reads, while it is in `inputWatchers`. */
export interface InputWatcher {
  /** Files and folders that a listing skips, unless its pattern is inside them. */
  readonly unlisted: readonly string[];
  /** `pattern` is given for a file that was found in a listing. */
  file(location: string, stamp: string, pattern?: string): void;
  /** Called when a listing ends. The digest covers the names and stamps of its files. */
  listing(pattern: string, digest: string): void;
}

/** The stamp that watchers receive for a file that could not be read. */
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

/** Runs `work` and reports the files read through handles meanwhile, which no listing predicts. */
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
 * Like `logInputs`, but excludes what other jobs in the thread read meanwhile. Tracking `work` with
 * AsyncLocalStorage slows down every promise, so only the driver uses this.
 */
export async function logOwnInputs<T>(work: () => Promise<T>): Promise<[T, InputStamps]> {
  const log: Log = new Map();
  return [await ownLogs.run(log, work), stampsIn(log)];
}

/** Returns the first of the files that has changed. */
export async function findChanged(inputs: InputStamps): Promise<string | undefined> {
  const near = inputs.find(([location]) => isDistant(location))?.[0] ?? inputs[0]?.[0];
  if (near === undefined) return undefined;
  const stats = await mapFiles(near, inputs, ([location]) => stat(location));
  return inputs.find(([, stamp], i) => (stats[i]?.stamp ?? ABSENT) !== stamp)?.[0];
}
