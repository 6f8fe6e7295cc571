import { digest } from "../../../src/platform/digest.ts";
import { fileStore } from "../../../src/storage/local/file_store.ts";

export const ABSENT = "absent";

/**
 * What this machine's disk has at a path, for comparison with another's. For a folder that is the
 * names in it, since a disk that is not mounted leaves an empty one.
 */
export async function diskStateAt(path: string): Promise<string> {
  const kind = (await fileStore.stat(path))?.kind ?? ABSENT;
  if (kind !== "folder") return kind;
  const names: string[] = [];
  await Array.fromAsync(fileStore.list(path, (name) => !names.push(name)));
  // Hidden ones come and go, as those of work directories and of NFS do.
  return digest(names.filter((name) => !name.startsWith(".")));
}

/** The first path at which this machine has something else than another has seen. */
export async function firstDifference(diskStates: [string, string][]): Promise<string | undefined> {
  for (const [path, seen] of diskStates) {
    if (await diskStateAt(path).catch(() => ABSENT) !== seen) return path;
  }
}
