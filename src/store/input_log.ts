import { stat } from "./bytes.ts";

/** Files that user code has read, each with its stamp at the time. */
export type InputStamps = [location: string, stamp: string][];

const logs = new Set<Map<string, string>>();

export function noteInput(location: string, stamp: string): void {
  for (const log of logs) if (!log.has(location)) log.set(location, stamp);
}

/** Runs `work` and reports the files that handles read meanwhile, which no listing foretold. */
export async function logInputs<T>(work: () => Promise<T>): Promise<[T, InputStamps]> {
  const log = new Map<string, string>();
  logs.add(log);
  try {
    return [await work(), [...log].sort(([a], [b]) => a < b ? -1 : 1)];
  } finally {
    logs.delete(log);
  }
}

/** The first of the files that is no longer as it was. */
export async function findChanged(inputs: InputStamps): Promise<string | undefined> {
  for (const [location, stamp] of inputs) {
    if ((await stat(location))?.stamp !== stamp) return location;
  }
}
