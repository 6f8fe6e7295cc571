// Only the type checker reads this file. It fails where a marked line stops being an error.

import type { ArchiveMember, Downloads, FileHandle } from "shardline";

declare const downloads: Downloads;
declare const urls: string[];
declare const byName: Record<string, URL>;

export const one: FileHandle = await downloads.download("");
export const pair: [FileHandle, FileHandle] = await downloads.download(["", new URL("")]);
export const nested: { list: FileHandle[]; byName: Record<string, FileHandle> } = await downloads
  .extract(await downloads.downloadAndExtract({ list: urls, byName }));
export const members: AsyncIterable<ArchiveMember> = downloads.iterArchive(one);

// @ts-expect-error: there is no such member.
export const { tset } = await downloads.download({ test: "" });
// @ts-expect-error: a number is no URL.
await downloads.download({ a: [1] });
