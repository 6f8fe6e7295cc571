// The two ways to publish a conversion: in place, or as a copy. Each returns false if there was
// nothing to do.

import { FILE_FORMATS } from "../../formats/file_formats.ts";
import { publish, stageFiles, undoHalfPublished } from "../../outputs/publisher.ts";
import { offsetsFile } from "../../outputs/tfds/extras.ts";
import {
  type ConvertedInfo,
  convertInfo,
  type DatasetInfo,
  fileFormatsOf,
  INFO_FILE,
  requireInfo,
  type ShardInfo,
} from "../../outputs/tfds/metadata.ts";
import { ShardlineError, UsageError } from "../../platform/errors.ts";
import { displayPath, quote } from "../../platform/text.ts";
import { readIfPresent, stat, writeFile } from "../../storage/bytes.ts";
import { copyAll, duplicateFile } from "../../storage/copies.ts";
import { joinLocation, storeFor } from "../../storage/location.ts";
import { statAll } from "../../storage/many.ts";
import { holdsOtherFiles, markFinished, UNFINISHED_FILE } from "../../storage/unfinished.ts";
import { convertShards, type ShardConversion, type ShardPair } from "./shards.ts";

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
  const found = await statAll(directory, shards.map(({ outFile }) => outFile));
  return shards.filter((_, i) => !found[i]);
}

/** Whether the dataset has all its shards in the format already. It needs no lock. */
export async function hasFormat(
  { source, outFileFormat, overwrite }: ShardConversion,
): Promise<boolean> {
  const before = await requireInfo(source);
  // The main format's shards are the conversion's input, so they are never overwritten.
  if (before.fileFormat === outFileFormat) return true;
  if (overwrite || !fileFormatsOf(before).includes(outFileFormat)) return false;
  const after = await convertInfo(source, outFileFormat, "add");
  return (await withoutFile(source, pairShards(source, before, after))).length === 0;
}

/**
 * Adds the new shards next to the old ones. Readers see them once dataset_info.json lists their
 * format.
 */
export async function addFormat(
  conversion: ShardConversion,
  confirm: () => Promise<void>,
): Promise<boolean> {
  const { source, outFileFormat, overwrite, paths } = conversion;
  if (await hasFormat(conversion)) return false;
  const before = await requireInfo(source);
  const after = await convertInfo(source, outFileFormat, "add");
  const all = pairShards(source, before, after);
  if (all.some(({ file, outFile }) => file === outFile)) {
    throw new UsageError(
      `Cannot add a format to ${displayPath(source)}: the names of its shards do not include ` +
        "their format. Convert it with --out_dir",
    );
  }
  const onlyMissing = !overwrite && fileFormatsOf(before).includes(outFileFormat);
  const wanted = onlyMissing ? await withoutFile(source, all) : all;
  const files = await convertShards(conversion, before.fileFormat, wanted);
  const unstaged = await stageFiles(paths, files);
  await writeFile(joinLocation(paths.staging, INFO_FILE), after.text, { durable: true });
  await confirm();
  await copyAll([...unstaged].map(([name, from]) => [from, joinLocation(source, name)]));
  for (const name of [...files.keys(), INFO_FILE]) {
    if (unstaged.has(name)) continue;
    await storeFor(source).move(joinLocation(paths.staging, name), joinLocation(source, name));
  }
  return true;
}

/** Writes the converted dataset to another directory, which appears whole or not at all. */
export async function copyInFormat(
  conversion: ShardConversion,
  confirm: () => Promise<void>,
): Promise<boolean> {
  const { source, outFileFormat, overwrite, paths } = conversion;
  const { directory, staging } = paths;
  await undoHalfPublished(paths);
  const before = await requireInfo(source);
  const after = await convertInfo(source, outFileFormat, "replace");
  const shards = pairShards(source, before, after);
  const existing = await readIfPresent(joinLocation(directory, INFO_FILE));
  if (!existing) await checkEmpty(directory);
  else if (!overwrite) {
    const isSame = new TextDecoder().decode(existing) === after.text;
    if (isSame && (await withoutFile(directory, shards)).length === 0) {
      await markFinished(directory);
      return false;
    }
    throw new ShardlineError(
      `${displayPath(directory)} holds ${isSame ? "a part of the" : "another"} dataset. ` +
        "Use --overwrite to replace it",
    );
  }
  const files = await convertShards(conversion, before.fileFormat, shards);
  const unstaged = await stageFiles(paths, files);
  await copySideFiles(source, staging);
  await writeFile(joinLocation(staging, INFO_FILE), after.text, { durable: true });
  await publish(paths, unstaged, confirm);
  return true;
}

/**
 * Even --overwrite does not replace a folder that is not a dataset, since it could hold anything.
 */
async function checkEmpty(directory: string): Promise<void> {
  const refusal = (what: string): Error =>
    new UsageError(`${displayPath(directory)} ${what}. Give --out_dir a new or empty folder`);
  if ((await stat(directory))?.kind === "file") throw refusal("is a file");
  if (await holdsOtherFiles(directory)) throw refusal("holds files but no dataset");
}

async function copySideFiles(source: string, target: string): Promise<void> {
  const left = new Set([INFO_FILE, UNFINISHED_FILE]);
  for (const format of FILE_FORMATS) {
    for (const { file } of shardsOf((await convertInfo(source, format, "replace")).info)) {
      left.add(file).add(offsetsFile(file));
    }
  }
  const files = await Array.fromAsync(storeFor(source).list(source, (name) => !left.has(name)));
  await copyAll(
    files.map(({ name }) => [joinLocation(source, name), joinLocation(target, name)]),
    duplicateFile,
  );
}
