// Lists a bucket recursively without a delimiter, which takes one request per thousand objects
// however many folders they are in. An excluded folder costs at most the rest of a page, since the
// next page starts after it.

import { TransferError } from "../http/client.ts";
import type { Accept, ListedFile } from "../store.ts";
import { type ObjectName, prefixOf } from "./address.ts";
import type { PageRequest, Provider, Retry, StoredObject } from "./provider.ts";

/** The largest page that either cloud returns. */
const PAGE_SIZE = 1000;
const LAST_CHARACTER = "\u{10FFFF}";
/** In UTF-8 order these characters sort before surrogate pairs, but in JavaScript after them. */
const SORTED_DIFFERENTLY = /[\uE000-\uFFFF]/;

/** After each page, `unwanted` may return a prefix of the last key. Its other keys are skipped. */
export async function* listObjects(
  cloud: Provider,
  retry: Retry,
  folder: ObjectName,
  { limit = PAGE_SIZE, unwanted }: { limit?: number; unwanted?(): string | undefined } = {},
): AsyncGenerator<StoredObject> {
  const first: PageRequest = { bucket: folder.bucket, prefix: prefixOf(folder), limit };
  for (let request = first;;) {
    const { objects, token } = await retry(() => cloud.list(request));
    // Check the prefix, because the caller may go on to delete whatever is listed.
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
  // The keys below a folder are consecutive, so `accept` is called once for each folder.
  let previous = "";
  let excluded: string | undefined;

  function isInExcludedFolder(name: string): boolean {
    if (excluded && name.startsWith(excluded)) return true;
    excluded = undefined;
    for (let at = name.indexOf("/"); at >= 0 && !excluded; at = name.indexOf("/", at + 1)) {
      const above = name.slice(0, at + 1);
      if (!previous.startsWith(above) && !accept(name.slice(0, at), "folder")) excluded = above;
    }
    previous = name;
    return excluded !== undefined;
  }

  async function* files(): AsyncGenerator<ListedFile> {
    const unwanted = (): string | undefined => excluded && prefix + excluded;
    for await (const { key, size, stamp } of listObjects(cloud, retry, folder, { unwanted })) {
      const name = key.slice(prefix.length);
      // Cloud consoles represent a folder by an object whose key ends in a slash.
      if (isInExcludedFolder(name) || key.endsWith("/") || !accept(name, "file")) continue;
      yield { name, kind: "file", size, stamp };
    }
  }
  return inJavaScriptOrder(files());
}

/** Reorders from UTF-8 order to JavaScript's string order, buffering only where they can differ. */
async function* inJavaScriptOrder(files: AsyncIterable<ListedFile>): AsyncGenerator<ListedFile> {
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
