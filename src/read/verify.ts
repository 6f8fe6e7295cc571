import { ShardlineError } from "../base/errors.ts";
import { displayPath, formatCount, quote } from "../base/text.ts";
import { Decoder } from "../features/decoder.ts";
import { type DictSpec, leavesOf } from "../features/spec.ts";
import { FRAME_OVERHEAD } from "../formats/tfrecord.ts";
import { readRange, statOfFile } from "../store/bytes.ts";
import { joinLocation } from "../store/location.ts";
import { offsetsFile, readBuildRecord } from "../tfds/extras.ts";
import type { ShardInfo } from "../tfds/metadata.ts";
import { checkFileFormat, type Dataset } from "./dataset.ts";
import { decodeRecord, readShard } from "./shard.ts";

export interface Verdict {
  /** One message for each damaged shard or split. */
  faults: string[];
  /** Features whose bytes were checked but that Shardline cannot decode. */
  undecoded: string[];
}

/**
 * Checks every checksum, decodes every example, and compares counts and sizes with the metadata.
 */
export async function verifyDataset(dataset: Dataset): Promise<Verdict> {
  checkFileFormat(dataset);
  const leaves = leavesOf({ kind: "dict", fields: dataset.features })
    .map(([path, spec]) => [path.join("/"), spec] as const);
  const decodable: DictSpec = {
    kind: "dict",
    fields: Object.fromEntries(leaves.filter(([, spec]) => spec.kind !== "unsupported")),
  };
  const decoder = new Decoder(decodable);
  const hasOffsets = await readBuildRecord(dataset.directory) !== undefined;

  /** Returns the size of the shard's examples. */
  async function verifyShard({ file, numExamples }: ShardInfo): Promise<number> {
    const location = joinLocation(dataset.directory, file);
    const offsets = joinLocation(dataset.directory, offsetsFile(file));
    let offsetsAgree = hasOffsets && (await statOfFile(offsets)).size === 8 * (numExamples + 1);
    let [index, at] = [0, 0];
    for await (const records of readShard(location, numExamples)) {
      const stored = offsetsAgree &&
        new DataView((await readRange(offsets, 8 * index, 8 * (records.length + 1))).buffer);
      const agrees = (i: number): boolean =>
        stored && stored.getBigUint64(8 * i, true) === BigInt(at);
      for (const [i, record] of records.entries()) {
        decodeRecord(decoder, record, location, index++);
        offsetsAgree &&= agrees(i);
        at += record.length + FRAME_OVERHEAD;
      }
      offsetsAgree &&= agrees(records.length);
    }
    if (hasOffsets && !offsetsAgree) {
      throw new ShardlineError(`The offsets in ${displayPath(offsets)} do not match their shard`);
    }
    return at - numExamples * FRAME_OVERHEAD;
  }

  const faults: string[] = [];
  for (const { name, shards, numBytes } of dataset.splits) {
    const earlierFaults = faults.length;
    let bytes = 0;
    for (const shard of shards) {
      try {
        bytes += await verifyShard(shard);
      } catch (error) {
        if (!(error instanceof ShardlineError)) throw error;
        faults.push(error.message);
      }
    }
    if (faults.length === earlierFaults && numBytes > 0 && bytes !== numBytes) {
      faults.push(
        `Split ${quote(name)} holds ${formatCount(bytes)} bytes, ` +
          `but dataset_info.json says ${formatCount(numBytes)}`,
      );
    }
  }
  const undecoded = leaves.filter(([, spec]) => spec.kind === "unsupported").map(([name]) => name);
  return { faults, undecoded };
}
