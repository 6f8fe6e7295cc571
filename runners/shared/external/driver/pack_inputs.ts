// Small inputs on the driver's disk are copied into the kit, so that a list of labels or a trial
// needs no disk that the cluster shares with the driver.

import { basename, join } from "node:path";
import { ShardlineError } from "../../../../src/platform/errors.ts";
import { displayPath, MiB } from "../../../../src/platform/text.ts";
import { stat } from "../../../../src/storage/bytes.ts";
import { duplicateFile } from "../../../../src/storage/copies.ts";
import { isRemote, storeFor } from "../../../../src/storage/location.ts";
import { INPUTS_FOLDER, type KitInputs, type PackedInput } from "../protocol.ts";

export const MAX_BYTES = 64 * MiB;
const MAX_FILES = 10_000;

/**
 * Lists a shared folder. Returns nothing if it does not fit, because a partial copy would give
 * incomplete listings.
 */
async function contentsOf(
  folder: string,
  bytesLeft: number,
  hidden: KitInputs["hidden"],
): Promise<PackedInput[]> {
  const all = new Map<string, PackedInput>([[folder, [folder, "folder", 0, ""]]]);
  // The work directory is hidden, and so are files such as `.env`.
  const isShown = (name: string, kind: "file" | "folder"): boolean => {
    const [path, isHidden] = [join(folder, name), basename(name).startsWith(".")];
    if (isHidden) hidden.push([path, kind]);
    else if (kind === "folder") all.set(path, [path, kind, 0, ""]);
    return !isHidden;
  };
  for await (const { name, size, stamp } of storeFor(folder).list(folder, isShown)) {
    const path = join(folder, name);
    all.set(path, [path, "file", size, stamp]);
    if ((bytesLeft -= size) < 0 || all.size > MAX_FILES) return [];
  }
  return [...all.values()];
}

/** Copies as much as fits into the kit: first `shared`, and then the files among `inputs`. */
export async function packInputs(
  kit: string,
  shared: readonly string[],
  inputs: AsyncIterable<string[]>,
): Promise<KitInputs> {
  const carried = new Map<string, PackedInput>();
  const hidden: KitInputs["hidden"] = [];
  let [bytesLeft, statCount] = [MAX_BYTES, 0];
  async function take(path: string, isShared: boolean): Promise<void> {
    if (isRemote(path) || carried.has(path)) return;
    statCount++;
    const found = await stat(path);
    if (!found && isShared) {
      throw new ShardlineError(`Cannot share ${displayPath(path)}: there is no such file`);
    }
    let entries: PackedInput[] = [];
    if (found?.kind === "file" && found.size <= bytesLeft) {
      entries = [[path, "file", found.size, found.stamp]];
    } else if (found?.kind === "folder" && isShared) {
      entries = await contentsOf(path, bytesLeft, hidden);
    }
    for (const entry of entries) {
      if (!carried.has(entry[0])) bytesLeft -= entry[2];
      carried.set(entry[0], entry);
    }
  }
  for (const path of shared) await take(path, true);
  for await (const paths of inputs) {
    for (const path of paths) if (statCount < MAX_FILES) await take(path, false);
    if (statCount >= MAX_FILES) break;
  }
  const all = [...carried.values()];
  for (const [index, [path, kind]] of all.entries()) {
    if (kind === "file") await duplicateFile(path, join(kit, INPUTS_FOLDER, String(index)));
  }
  return { carried: all, hidden };
}
