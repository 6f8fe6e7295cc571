// The two ways in which a conversion ends. Each gives whether there was anything to do.

import { ShardlineError, UsageError } from "../../base/errors.ts";
import { displayPath, quote } from "../../base/text.ts";
import { publish, undoHalfPublished } from "../../driver/publish.ts";
import { FILE_FORMATS } from "../../formats/file_formats.ts";
import { duplicateFile, readIfPresent, stat, writeFile } from "../../store/bytes.ts";
import { joinLocation, storeFor } from "../../store/location.ts";
import { offsetsFile } from "../../tfds/extras.ts";
import {
  type ConvertedInfo,
  convertInfo,
  type DatasetInfo,
  fileFormatsOf,
  INFO_FILE,
  requireInfo,
  type ShardInfo,
} from "../../tfds/metadata.ts";
import { type Conversion, type ShardPair, stageShards } from "./shards.ts";

const shardsOf = (info: DatasetInfo): ShardInfo[] => info.splits.flatMap(({ shards }) => shards);

function pairShards(source: string, before: DatasetInfo, after: ConvertedInfo): ShardPair[] {
  const unlisted = before.splits.find(({ shards, numBytes }) => numBytes && shards.length === 0);
  if (unlisted) {
    throw new ShardlineError(
      `Cannot convert ${displayPath(source)}: ${INFO_FILE} does not list the shards of ` +
        `split ${quote(unlisted.name)}. Build it again with a newer TFDS`,
    );
  }
  const renamed = shardsOf(after.info);
  return shardsOf(before).map((shard, i) => ({ ...shard, outFile: renamed[i]!.file }));
}

async function withoutFile(directory: string, shards: ShardPair[]): Promise<ShardPair[]> {
  const missing = [];
  for (const shard of shards) {
    if (!await stat(joinLocation(directory, shard.outFile))) missing.push(shard);
  }
  return missing;
}

/** Whether the dataset has all its shards in the format already. It needs no lock. */
export async function hasFormat(
  { source, outFileFormat, overwrite }: Conversion,
): Promise<boolean> {
  const before = await requireInfo(source);
  // The main format's shards are what would be read, so they are never overwritten.
  if (before.fileFormat === outFileFormat) return true;
  if (overwrite || !fileFormatsOf(before).includes(outFileFormat)) return false;
  const after = await convertInfo(source, outFileFormat, "add");
  return (await withoutFile(source, pairShards(source, before, after))).length === 0;
}

/** Puts the new shards beside the old. They count once dataset_info.json names their format. */
export async function addFormat(
  conversion: Conversion,
  confirm: () => Promise<void>,
): Promise<boolean> {
  const { source, outFileFormat, overwrite, places: { staging } } = conversion;
  if (await hasFormat(conversion)) return false;
  const before = await requireInfo(source);
  const after = await convertInfo(source, outFileFormat, "add");
  const all = pairShards(source, before, after);
  if (all.some(({ file, outFile }) => file === outFile)) {
    throw new UsageError(
      `Cannot add a format to ${displayPath(source)}: the names of its shards do not tell ` +
        "their format. Convert it with --out_dir",
    );
  }
  const mends = !overwrite && fileFormatsOf(before).includes(outFileFormat);
  const wanted = mends ? await withoutFile(source, all) : all;
  const names = await stageShards(conversion, before.fileFormat, wanted);
  await writeFile(joinLocation(staging, INFO_FILE), after.text, { durable: true });
  await confirm();
  for (const name of [...names, INFO_FILE]) {
    await storeFor(source).move(joinLocation(staging, name), joinLocation(source, name));
  }
  return true;
}

/** Makes another directory, which appears whole or not at all. */
export async function copyInFormat(
  conversion: Conversion,
  confirm: () => Promise<void>,
): Promise<boolean> {
  const { source, outFileFormat, overwrite, places } = conversion;
  const { directory, staging } = places;
  await undoHalfPublished(places);
  const before = await requireInfo(source);
  const after = await convertInfo(source, outFileFormat, "replace");
  const shards = pairShards(source, before, after);
  const existing = await readIfPresent(joinLocation(directory, INFO_FILE));
  if (!existing) await checkEmpty(directory);
  else if (!overwrite) {
    const isSame = new TextDecoder().decode(existing) === after.text;
    if (isSame && (await withoutFile(directory, shards)).length === 0) return false;
    throw new ShardlineError(
      `${displayPath(directory)} holds ${isSame ? "a part of the" : "another"} dataset. ` +
        "Use --overwrite to replace it",
    );
  }
  await stageShards(conversion, before.fileFormat, shards);
  await copySideFiles(source, staging);
  await writeFile(joinLocation(staging, INFO_FILE), after.text, { durable: true });
  await confirm();
  await publish(places);
  return true;
}

/** Not even --overwrite replaces a folder that is no dataset, since it may be anything. */
async function checkEmpty(directory: string): Promise<void> {
  const refusal = (what: string): Error =>
    new UsageError(`${displayPath(directory)} ${what}. Give --out_dir a new or empty folder`);
  if ((await stat(directory))?.kind === "file") throw refusal("is a file");
  for await (const _ of storeFor(directory).list(directory)) {
    throw refusal("holds files but no dataset");
  }
}

async function copySideFiles(source: string, target: string): Promise<void> {
  const left = new Set([INFO_FILE]);
  for (const format of FILE_FORMATS) {
    for (const { file } of shardsOf((await convertInfo(source, format, "replace")).info)) {
      left.add(file).add(offsetsFile(file));
    }
  }
  for await (const { name } of storeFor(source).list(source, (name) => !left.has(name))) {
    await duplicateFile(joinLocation(source, name), joinLocation(target, name));
  }
}
