// The small files of the work directory: text in one TFRecord frame, whose checksums show damage.

import { frame, unframe } from "../formats/tfrecord.ts";
import { damagedWork } from "../shuffle/run.ts";
import { readIfPresent } from "../store/bytes.ts";
import { storeFor } from "../store/location.ts";

/** Returns whether this call was the one that made the file. */
export function createRecord(location: string, text: string): Promise<boolean> {
  return storeFor(location).createIfAbsent(location, frame(new TextEncoder().encode(text)));
}

/** Gives `undefined` for a file that is missing or damaged. */
async function findRecord(location: string): Promise<string | undefined> {
  const bytes = await readIfPresent(location);
  const payloads = bytes && unframe(bytes);
  return payloads?.length === 1 ? new TextDecoder().decode(payloads[0]) : undefined;
}

export async function readRecord(location: string): Promise<string> {
  const text = await findRecord(location);
  if (text === undefined) throw damagedWork(location);
  return text;
}

/** Stores a JSON value unless the file is there, and returns what the file then holds. */
export async function commitJson<T>(location: string, value: T): Promise<T> {
  const text = JSON.stringify(value);
  return JSON.parse(await createRecord(location, text) ? text : await readRecord(location));
}

export async function findJson<T>(location: string): Promise<T | undefined> {
  const text = await findRecord(location);
  return text === undefined ? undefined : JSON.parse(text);
}
