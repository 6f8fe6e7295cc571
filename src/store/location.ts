import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { UsageError } from "../base/errors.ts";
import { quote } from "../base/text.ts";
import { fileStore } from "./file_store.ts";
import type { Store } from "./store.ts";

const SCHEME = /^[a-z][a-z\d+.-]+:\/\//i;

/** Makes a path or URL absolute, so that it means the same to every worker. */
export function toLocation(place: string | URL): string {
  const text = String(place);
  if (text.startsWith("file://")) return fileURLToPath(text);
  if (SCHEME.test(text)) return text;
  // Shells leave the tilde of --flag=~/path alone.
  return text === "~" || text.startsWith("~/") ? join(homedir(), text.slice(1)) : resolve(text);
}

export function joinLocation(location: string, ...parts: string[]): string {
  if (!SCHEME.test(location)) return join(location, ...parts);
  return [location.replace(/\/$/, ""), ...parts].join("/");
}

export function isRemote(location: string): boolean {
  return SCHEME.test(location);
}

export function storeFor(location: string): Store {
  if (!SCHEME.test(location)) return fileStore;
  const advice = /^https?:/i.test(location) ? ". Fetch it with downloads.download(url)" : "";
  throw new UsageError(`Cannot open ${quote(location)}: only local files are supported${advice}`);
}
