import { crc32 } from "node:zlib";
import { decodableFeatures, type DictSpec, leavesOf } from "../../features/spec.ts";
import type { FileFormat } from "../../formats/file_formats.ts";
import { FRAME_OVERHEAD } from "../../formats/tfrecord/frames.ts";
import { offsetsMismatch } from "../../formats/tfrecord/offsets.ts";
import { readBuildRecord } from "../../outputs/tfds/extras.ts";
import {
  fileFormatsOf,
  requireInfo,
  type ShardInfo,
  type SplitInfo,
} from "../../outputs/tfds/metadata.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { formatCount, quote } from "../../platform/text.ts";
import { readRange, stat, statOfFile } from "../../storage/bytes.ts";
import { mapFiles } from "../../storage/many.ts";
import type { Dataset } from "./dataset.ts";
import { datasetDecoder, decodeRecord, readShard, shardFilesOf } from "./shard.ts";

/** How many shards of a remote dataset are verified at once. Each holds a batch of records. */
const SHARDS_AT_ONCE = 6;

export interface Verdict {
  /** One message for each damaged shard or split. */
  faults: string[];
  /** Features whose bytes were checked but that Shardline cannot decode. */
  undecoded: string[];
}

/**
 * Checks every checksum, decodes every example, and compares counts and sizes with the metadata.
 * Where a dataset has several file formats, all are checked, and must hold the same records.
 */
export async function verifyDataset(dataset: Dataset): Promise<Verdict> {
  const features: DictSpec = { kind: "dict", fields: dataset.features };
  const decoder = datasetDecoder(decodableFeatures(features));
  const { directory } = dataset;
  const { fileFormat: mainFormat } = await requireInfo(directory);
  const isOurs = await readBuildRecord(directory) !== undefined;

  /**
   * Returns the size of the shard's examples, and their checksum if there are formats to compare.
   */
  async function verifyShard(
    { file, numExamples }: ShardInfo,
    fileFormat: FileFormat,
  ): Promise<{ bytes: number; checksum: number }> {
    const { location, offsets } = shardFilesOf(directory, file);
    // TFDS may have added the format, without offsets.
    const hasOffsets = fileFormat === "tfrecord" &&
      (isOurs && fileFormat === mainFormat || await stat(offsets) !== undefined);
    const compares = dataset.alternativeFileFormats.length > 0;
    let checksum = 0;
    let offsetsAgree = hasOffsets && (await statOfFile(offsets)).size === 8 * (numExamples + 1);
    let [index, at] = [0, 0];
    for await (const records of readShard(location, numExamples, { fileFormat })) {
      const stored = offsetsAgree &&
        new DataView((await readRange(offsets, 8 * index, 8 * (records.length + 1))).buffer);
      const agrees = (i: number): boolean =>
        stored && stored.getBigUint64(8 * i, true) === BigInt(at);
      for (const [i, record] of records.entries()) {
        decodeRecord(decoder, record, location, index++);
        if (compares && record.length > 0) checksum = crc32(record, checksum);
        offsetsAgree &&= agrees(i);
        at += record.length + FRAME_OVERHEAD;
      }
      offsetsAgree &&= agrees(records.length);
    }
    if (hasOffsets && !offsetsAgree) {
      throw offsetsMismatch(offsets);
    }
    return { bytes: at - numExamples * FRAME_OVERHEAD, checksum };
  }

  const faults: string[] = [];
  /** The first valid copy of each shard. */
  const firstCopies = new Map<string, { file: string; checksum: number }>();

  async function verifySplit(
    { name, shards, numBytes }: SplitInfo,
    fileFormat: FileFormat,
  ): Promise<void> {
    const earlierFaults = faults.length;
    let bytes = 0;
    const check = (shard: ShardInfo) =>
      verifyShard(shard, fileFormat).catch((error: unknown) => {
        if (error instanceof ShardlineError) return error;
        throw error;
      });
    const outcomes = await mapFiles(directory, shards, check, SHARDS_AT_ONCE);
    for (const [index, found] of outcomes.entries()) {
      if (found instanceof ShardlineError) {
        faults.push(found.message);
        continue;
      }
      const { file } = shards[index]!;
      bytes += found.bytes;
      const first = firstCopies.get(`${index} ${name}`);
      if (!first) firstCopies.set(`${index} ${name}`, { ...found, file });
      else if (first.checksum !== found.checksum) {
        faults.push(`Shards ${first.file} and ${file} hold different records`);
      }
    }
    if (faults.length === earlierFaults && numBytes > 0 && bytes !== numBytes) {
      faults.push(
        `Split ${quote(name)} holds ${formatCount(bytes)} bytes, ` +
          `but dataset_info.json says ${formatCount(numBytes)}`,
      );
    }
  }

  for (const fileFormat of fileFormatsOf(dataset)) {
    const { splits } = await requireInfo(directory, fileFormat);
    for (const split of splits) await verifySplit(split, fileFormat);
  }
  const undecoded = leavesOf(features).filter(([, spec]) => spec.kind === "unsupported").map((
    [path],
  ) => path.join("/"));
  return { faults: [...new Set(faults)], undecoded };
}
