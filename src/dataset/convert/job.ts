import { Job } from "../../engine/job/job.ts";
import type { Stage } from "../../engine/job/stage.ts";
import { type FileFormat, SHARD_FORMATS } from "../../formats/file_formats.ts";
import type { ShardInfo } from "../../outputs/tfds/metadata.ts";
import { joinLocation } from "../../storage/location.ts";
import { readShard } from "../read/shard.ts";

/** All that a worker needs in order to convert the shards of one dataset. It is JSON. */
export interface ConversionSpec {
  conversion: {
    directory: string;
    shards: readonly (ShardInfo & { size: number })[];
    from: FileFormat;
    to: FileFormat;
    withOffsets: boolean;
  };
  tasksFolder: string;
}

/** Names within the job's folder. */
export interface ConvertedShard {
  records: string;
  offsets?: string;
}

export type ConvertStage = Stage<ShardInfo, ConvertedShard, null>;

/** A job of one stage, with a task for each shard. */
export function conversionJob({ conversion, tasksFolder }: ConversionSpec): Job {
  const { directory, shards, from, to, withOffsets } = conversion;
  const stage: ConvertStage = {
    name: "convert",
    title: "Converting shards",
    unit: "example",
    plan: () =>
      Promise.resolve({
        tasks: shards.map(({ size, ...spec }) => ({
          label: `converting ${spec.file}`,
          weight: size,
          spec,
        })),
        shared: null,
      }),
    async run({ file, numExamples }, attempt) {
      const name = attempt.newName([`.${to}`, ...withOffsets ? [".offsets"] : []]);
      const [records, offsets] = [`${name}.${to}`, withOffsets ? `${name}.offsets` : undefined];
      const files = {
        location: attempt.locate(records),
        offsets: offsets && attempt.locate(offsets),
      };
      const batches = readShard(joinLocation(directory, file), numExamples, { fileFormat: from });
      await (await SHARD_FORMATS[to]()).write(files, async (add) => {
        let done = 0;
        for await (const batch of batches) {
          await add(batch);
          attempt.count(batch.length);
          attempt.progress((done += batch.length) / numExamples);
        }
      });
      return { records, offsets };
    },
  };
  return new Job(tasksFolder, [stage]);
}
