// Small inputs on the driver's disk travel in the kit, so that a cluster needs no disk in common
// with the driver for a list of labels, or for a trial.

import { dirname, join } from "node:path";
import { ShardlineError } from "../../../src/base/errors.ts";
import { displayPath, MiB } from "../../../src/base/text.ts";
import { stat } from "../../../src/store/bytes.ts";
import { duplicateFile } from "../../../src/store/copies.ts";
import { isRemote, storeFor } from "../../../src/store/location.ts";
import { type Carried, INPUTS_FOLDER } from "../protocol.ts";

export const MOST_BYTES = 64 * MiB;
export const MOST_FILES = 10_000;

/** A shared folder goes whole or not at all, so that a listing of it is never short. */
async function contentsOf(folder: string, room: number): Promise<Carried[] | undefined> {
  const all = new Map<string, Carried>([[folder, [folder, "folder", 0, ""]]]);
  // The work directory is hidden, and so are files such as `.env`.
  const isShown = (name: string): boolean => !/(^|\/)\./.test(name);
  for await (const { name, size, stamp } of storeFor(folder).list(folder, isShown)) {
    const path = join(folder, name);
    for (let above = dirname(path); !all.has(above); above = dirname(above)) {
      all.set(above, [above, "folder", 0, ""]);
    }
    all.set(path, [path, "file", size, stamp]);
    if ((room -= size) < 0 || all.size > MOST_FILES) return undefined;
  }
  return [...all.values()];
}

/** Copies into the kit what fits of `shared`, and then of the files among `inputs`. */
export async function carryInputs(
  kit: string,
  shared: readonly string[],
  inputs: AsyncIterable<string[]>,
): Promise<Carried[]> {
  const carried = new Map<string, Carried>();
  let [room, looks] = [MOST_BYTES, 0];
  async function take(path: string, isShared: boolean): Promise<void> {
    if (isRemote(path) || carried.has(path)) return;
    looks++;
    const found = await stat(path);
    if (!found && isShared) {
      throw new ShardlineError(`Cannot share ${displayPath(path)}: there is no such file`);
    }
    const entries: Carried[] | undefined = found?.kind === "file"
      ? found.size <= room ? [[path, "file", found.size, found.stamp]] : []
      : found && isShared
      ? await contentsOf(path, room)
      : [];
    for (const entry of entries ?? []) {
      if (!carried.has(entry[0])) room -= entry[2];
      carried.set(entry[0], entry);
    }
  }
  for (const path of shared) await take(path, true);
  for await (const paths of inputs) {
    for (const path of paths) if (looks < MOST_FILES) await take(path, false);
    if (looks >= MOST_FILES) break;
  }
  const all = [...carried.values()];
  for (const [index, [path, kind]] of all.entries()) {
    if (kind === "file") await duplicateFile(path, join(kit, INPUTS_FOLDER, String(index)));
  }
  return all;
}
