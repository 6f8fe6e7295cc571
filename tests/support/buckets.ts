// Folders in any store.

import { createHash } from "node:crypto";
import { readIfPresent, writeFile } from "../../src/storage/bytes.ts";
import { joinLocation, storeFor } from "../../src/storage/location.ts";
import { mapFiles } from "../../src/storage/many.ts";

export const namesAt = (folder) =>
  Array.fromAsync(storeFor(folder).list(folder), ({ name }) => name);

export async function upload(folder, files) {
  await mapFiles(
    folder,
    Object.entries(files),
    ([name, contents]) => writeFile(joinLocation(folder, name), contents),
  );
  return folder;
}

export const textAt = async (location) => new TextDecoder().decode(await readIfPresent(location));

/** A digest of each file, but for a dataset's record of its inputs' times. */
export async function digestsAt(folder) {
  const names = (await namesAt(folder)).filter((name) => !name.endsWith("build.json"));
  return Object.fromEntries(
    await mapFiles(folder, names, async (name) => [
      name,
      createHash("sha256").update(await readIfPresent(joinLocation(folder, name))).digest("hex"),
    ]),
  );
}
