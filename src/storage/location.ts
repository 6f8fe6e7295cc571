import { basename, join, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { currentFolder, homeFolder } from "../platform/base_folders.ts";
import { UsageError } from "../platform/errors.ts";
import { displayPath, quote } from "../platform/text.ts";
import { percentDecoded } from "../platform/urls.ts";
import { formatAddress, parseAddress, schemeOf } from "./cloud/address.ts";
import { cloudStores } from "./cloud_stores.ts";
import { httpStore } from "./http/http_store.ts";
import { cannotWrite } from "./http/unsupported.ts";
import { fileStore } from "./local/file_store.ts";
import type { Store } from "./store.ts";

const SCHEME = /^[a-z][a-z\d+.-]+:\/\//i;

/** Whether a location is on a web server, which has no listings. */
export function isOnServer(location: string): boolean {
  return /^https?:\/\//i.test(location);
}

export function isRemote(location: string): boolean {
  return SCHEME.test(location);
}

/** Makes a path or URL absolute, so that it means the same to every worker. */
export function toLocation(place: string | URL): string {
  const text = String(place);
  if (text.startsWith("file://")) return fileURLToPath(text);
  if (isOnServer(text)) return httpLocation(text);
  // `new URL` escapes spaces and accents, but a path in a bucket is literal, so unescape them.
  if (schemeOf(text)) {
    return formatAddress(parseAddress(place instanceof URL ? percentDecoded(text) : text));
  }
  if (SCHEME.test(text)) return text;
  // `path.join` collapses the two slashes of a bucket's URL into one.
  if (/^(gs|s3):\//i.test(text)) {
    throw new UsageError(`Cannot open ${quote(text)}: a bucket needs two slashes after the colon`);
  }
  // Shells do not expand the tilde in --flag=~/path.
  if (text === "~" || text.startsWith("~/")) return join(homeFolder(), text.slice(1));
  return resolve(currentFolder(), text);
}

/** Drops the fragment. Servers never see it, so `pinLocation` uses it for the stamp. */
function httpLocation(text: string): string {
  const url = URL.parse(text);
  if (url) return Object.assign(url, { hash: "" }).href;
  throw new UsageError(
    `Cannot open ${quote(displayPath(text))}: it is not a valid URL. ` +
      "In a password, write / as %2F, ? as %3F and # as %23",
  );
}

/** An HTTP URL up to the end of its path, and its query and fragment. */
export function splitUrl(location: string): [path: string, rest: string] {
  const at = location.search(/[?#]|$/);
  return [location.slice(0, at), location.slice(at)];
}

/** `parts` are plain names or paths. Below an HTTP URL they are escaped, and keep its query. */
export function joinLocation(location: string, ...parts: string[]): string {
  if (!SCHEME.test(location)) return join(location, ...parts);
  if (!isOnServer(location)) return [location.replace(/\/$/, ""), ...parts].join("/");
  const [path, rest] = splitUrl(location);
  const names = parts.flatMap((part) => part.toWellFormed().split("/")).filter(Boolean);
  return [path.replace(/\/$/, ""), ...names.map(encodeURIComponent)].join("/") + rest;
}

/** The last part of a location's path, as a plain name. */
export function nameOf(location: string): string {
  if (!isOnServer(location)) return basename(location);
  return percentDecoded(basename(new URL(location).pathname));
}

/**
 * Adds a stamp to a remote location, so that reading it in any thread fails if the file has
 * changed. A local path is returned unchanged.
 */
export function pinLocation(location: string, stamp: string): string {
  if (schemeOf(location)) return formatAddress({ ...parseAddress(location), pinned: stamp });
  return isOnServer(location) ? `${location.replace(/#.*/s, "")}#${stamp}` : location;
}

let storeOfPath = (_path: string): Store => fileStore;

/**
 * For a worker on another machine: sends every path outside its `own` folders to the store `disk`.
 */
export function useDriversDisk(disk: Store, ...own: string[]): void {
  storeOfPath = (path) =>
    own.some((folder) => (path + sep).startsWith(folder + sep)) ? fileStore : disk;
}

/** Whether each read crosses a network, so that fewer, larger and concurrent reads are faster. */
export function isDistant(location: string): boolean {
  return storeFor(location) !== fileStore;
}

export function storeFor(location: string): Store {
  if (!SCHEME.test(location)) return storeOfPath(location);
  if (isOnServer(location)) return httpStore;
  const scheme = schemeOf(location);
  if (scheme) return cloudStores[scheme];
  throw new UsageError(
    `Cannot open ${quote(displayPath(location))}: ` +
      "only local files are supported, gs:// and s3:// buckets, and HTTP URLs for reading",
  );
}

/** Throws for a location that no store can write, before any work is done for it. */
export function checkWritable(location: string): void {
  if (storeFor(location) === httpStore) throw cannotWrite(location);
}
