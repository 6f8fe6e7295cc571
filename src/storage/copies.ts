// Copies of files, between any two stores.

import { MiB } from "../platform/text.ts";
import { readReusing, statOfFile, writeWith } from "./bytes.ts";
import { isInBucket } from "./folders.ts";
import { isDistant, pinLocation, storeFor } from "./location.ts";
import { mapFiles } from "./many.ts";

/** Each copy holds a read buffer, and possibly a part of an upload. */
const STREAMS_AT_ONCE = 4;

/** Whether the bucket's server can make the copy, so that no bytes pass through this process. */
export function copiesOnServer(from: string, to: string): boolean {
  return isInBucket(to) && storeFor(from) === storeFor(to);
}

/** Makes a durable copy that may be rewritten. */
export async function duplicateFile(from: string, to: string): Promise<void> {
  if (copiesOnServer(from, to)) return storeFor(to).copy(from, to);
  const { size, stamp } = await statOfFile(from);
  const chunks = readReusing(pinLocation(from, stamp), 0, size, MiB);
  await writeWith(to, { durable: true }, async (writer) => {
    for await (const bytes of chunks) await writer.write(bytes);
  });
}

/** Makes the cheapest copy. It may be a link, so neither may be rewritten afterwards. */
export function linkFile(from: string, to: string): Promise<void> {
  return storeFor(from) === storeFor(to) ? storeFor(to).copy(from, to) : duplicateFile(from, to);
}

/** Copies files from one store to one store, several at once if either is across a network. */
export async function copyAll(
  pairs: readonly (readonly [from: string, to: string])[],
  copy = linkFile,
): Promise<void> {
  if (!pairs[0]) return;
  const [from, to] = pairs[0];
  const most = copiesOnServer(from, to) ? undefined : STREAMS_AT_ONCE;
  await mapFiles(isDistant(from) ? from : to, pairs, (pair) => copy(...pair), most);
}
