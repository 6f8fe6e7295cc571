// A listing is flat, which takes one request for a thousand objects however many folders they are
// in. A refused folder costs at most the rest of a page, since the next page starts after it.

import { TransferError } from "../http/client.ts";
import type { Accept, ListedFile } from "../store.ts";
import { type ObjectName, prefixOf } from "./address.ts";
import type { PageRequest, Provider, Retry, StoredObject } from "./provider.ts";

/** The most that either cloud gives. */
const PAGE_SIZE = 1000;
const LAST_CHARACTER = "\u{10FFFF}";
/** UTF-8 sorts these before the characters that take two units, and JavaScript after them. */
const SORTED_DIFFERENTLY = /[\uE000-\uFFFF]/;

/** After each page, `unwanted` may name a prefix of its last key whose other keys are of no use. */
export async function* listObjects(
  cloud: Provider,
  retry: Retry,
  folder: ObjectName,
  { limit = PAGE_SIZE, unwanted }: { limit?: number; unwanted?(): string | undefined } = {},
): AsyncGenerator<StoredObject> {
  const first: PageRequest = { bucket: folder.bucket, prefix: prefixOf(folder), limit };
  for (let request = first;;) {
    const { objects, token } = await retry(() => cloud.list(request));
    // Whatever is listed may be deleted next.
    if (objects.some(({ key }) => !key.startsWith(first.prefix))) {
      throw new TransferError("the server lists files of another folder");
    }
    yield* objects;
    if (!token) return;
    if (token === request.token) throw new TransferError("the server sends the same page again");
    const skipped = unwanted?.();
    const from = skipped && skipped + LAST_CHARACTER;
    request = from && from !== request.from ? { ...first, from } : { ...request, token };
  }
}

export function listFiles(
  cloud: Provider,
  retry: Retry,
  folder: ObjectName,
  accept: Accept,
): AsyncGenerator<ListedFile> {
  const prefix = prefixOf(folder);
  // The keys below a folder come together, so `accept` is asked about each folder once.
  let previous = "";
  let refused: string | undefined;

  function isInRefusedFolder(name: string): boolean {
    if (refused && name.startsWith(refused)) return true;
    refused = undefined;
    for (let at = name.indexOf("/"); at >= 0 && !refused; at = name.indexOf("/", at + 1)) {
      const above = name.slice(0, at + 1);
      if (!previous.startsWith(above) && !accept(name.slice(0, at), "folder")) refused = above;
    }
    previous = name;
    return refused !== undefined;
  }

  async function* files(): AsyncGenerator<ListedFile> {
    const unwanted = (): string | undefined => refused && prefix + refused;
    for await (const { key, size, stamp } of listObjects(cloud, retry, folder, { unwanted })) {
      const name = key.slice(prefix.length);
      // Consoles stand in for a folder with an object whose key ends in a slash.
      if (isInRefusedFolder(name) || key.endsWith("/") || !accept(name, "file")) continue;
      yield { name, kind: "file", size, stamp };
    }
  }
  return inScriptOrder(files());
}

/** Turns the order of UTF-8 bytes into JavaScript's, holding back only where the two can differ. */
async function* inScriptOrder(files: AsyncIterable<ListedFile>): AsyncGenerator<ListedFile> {
  const held: ListedFile[] = [];
  const release = (): ListedFile[] => held.splice(0).sort((a, b) => a.name < b.name ? -1 : 1);
  let shared = "";
  for await (const file of files) {
    if (held.length > 0 && !file.name.startsWith(shared)) yield* release();
    if (held.length === 0) {
      const at = file.name.search(SORTED_DIFFERENTLY);
      if (at < 0) {
        yield file;
        continue;
      }
      shared = file.name.slice(0, at);
    }
    held.push(file);
  }
  yield* release();
}
