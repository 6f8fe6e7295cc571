import { digest } from "../../../src/platform/digest.ts";
import { fileStore } from "../../../src/storage/local/file_store.ts";

export const ABSENT = "absent";

/**
 * Describes what this machine's disk has at a path, for comparison with another machine. For a
 * folder, that is a digest of the names in it, because a missing mount leaves an empty folder.
 */
export async function diskStateAt(path: string): Promise<string> {
  const kind = (await fileStore.stat(path))?.kind ?? ABSENT;
  if (kind !== "folder") return kind;
  const names: string[] = [];
  await Array.fromAsync(fileStore.list(path, (name) => !names.push(name)));
  // Ignore hidden files, which are often temporary, such as work directories and NFS's files.
  return digest(names.filter((name) => !name.startsWith(".")));
}

/** Returns the first path whose state on this machine differs from the given one. */
export async function firstDifference(diskStates: [string, string][]): Promise<string | undefined> {
  for (const [path, seen] of diskStates) {
    if (await diskStateAt(path).catch(() => ABSENT) !== seen) return path;
  }
}
