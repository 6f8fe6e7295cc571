// Reads and writes the small files of the work directory. Each is one TFRecord frame, so its
// checksums reveal damage.

import { frame, unframe } from "../../formats/tfrecord/frames.ts";
import { readIfPresent, writeFile } from "../../storage/bytes.ts";
import { storeFor } from "../../storage/location.ts";
import { damagedWork } from "../exchange/shuffle/run.ts";

/** Returns whether this call was the one that made the file. */
export function createRecord(location: string, contents: Uint8Array): Promise<boolean> {
  return storeFor(location).createIfAbsent(location, frame(contents));
}

/** Gives `undefined` for a file that is missing or damaged. */
async function findRecord(location: string): Promise<Uint8Array | undefined> {
  const bytes = await readIfPresent(location);
  const payloads = bytes && unframe(bytes);
  return payloads?.length === 1 ? payloads[0] : undefined;
}

export async function readRecord(location: string): Promise<Uint8Array> {
  const contents = await findRecord(location);
  if (contents === undefined) throw damagedWork(location);
  return contents;
}

const encode = (value: unknown): Uint8Array => new TextEncoder().encode(JSON.stringify(value));
const parse = <T>(bytes: Uint8Array): T => JSON.parse(new TextDecoder().decode(bytes));

/** Stores a JSON value unless the file is there, and returns what the file then holds. */
export async function commitJson<T>(location: string, value: T): Promise<T> {
  const bytes = encode(value);
  return parse(await createRecord(location, bytes) ? bytes : await readRecord(location));
}

/** Overwrites a file in place. This is not atomic, so a concurrent reader may see it as damaged. */
export function rewriteJson(location: string, value: unknown): Promise<void> {
  return writeFile(location, frame(encode(value)));
}

export async function findJson<T>(location: string): Promise<T | undefined> {
  const bytes = await findRecord(location);
  return bytes && parse(bytes);
}
