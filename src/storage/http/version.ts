// Detects that the contents of a URL have changed.

import { TransferError } from "./client.ts";

export interface Version {
  size: number;
  etag?: string;
  modified?: string;
}

export function versionOf(headers: Headers, size: number): Version {
  // An empty file needs no validators, and some responses for it cannot include them.
  if (size === 0) return { size };
  // A proxy may turn the ETag into a weak one in some responses and not in others.
  const etag = headers.get("etag")?.replace(/^W\//, "");
  return { size, etag, modified: headers.get("last-modified") ?? undefined };
}

/** The stamp is encoded so that it can be the fragment of a URL. */
export function stampOf({ size, etag, modified }: Version): string {
  const validator: Record<string, string> = etag ? { etag } : modified ? { modified } : {};
  return String(new URLSearchParams({ size: String(size), ...validator }));
}

/** The version that `pinLocation` wrote into a location, if any. */
export function pinnedVersion(location: string): Version | undefined {
  const at = location.indexOf("#size=");
  if (at < 0) return undefined;
  const { size, etag, modified } = Object.fromEntries(new URLSearchParams(location.slice(at + 1)));
  return { size: Number(size), etag, modified };
}

/**
 * Compares only the fields that both have, because a server may omit a header from some responses.
 */
export function checkVersion(expected: Version, found: Version): void {
  const by = expected.etag && found.etag ? "etag" : "modified";
  const differs = expected[by] && found[by] && expected[by] !== found[by];
  if (!differs && expected.size === found.size) return;
  throw new TransferError("it changed on the server while it was read. Open it again");
}
