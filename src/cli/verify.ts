import type { Command } from "commander";
import { openDataset, type OpenOptions } from "../dataset/read/dataset.ts";
import { verifyDataset } from "../dataset/read/verify.ts";
import { formatReference } from "../outputs/tfds/names.ts";
import { ShardlineError } from "../platform/errors.ts";
import { plural, quoteAll } from "../platform/text.ts";
import { BUILT_DATASET, dataDirFlag } from "./flags.ts";
import { print } from "./output.ts";

export function addVerify(program: Command): void {
  program.command("verify")
    .description("check and decode every record of a built dataset")
    .argument(...BUILT_DATASET)
    .addOption(dataDirFlag())
    .action(async (reference: string, options: OpenOptions) => {
      const dataset = await openDataset(reference, options);
      const { faults, undecoded } = await verifyDataset(dataset);
      const name = formatReference(dataset);
      if (faults.length > 0) {
        const verdict = `${name} has ${
          plural(faults.length, "fault")
        }. Build it again with --overwrite`;
        throw new ShardlineError([...faults, verdict].join("\n"));
      }
      const shards = dataset.splits.flatMap((split) => split.shards);
      const examples = shards.reduce((sum, shard) => sum + shard.numExamples, 0);
      await print(
        `${name} is valid: ${plural(examples, "example")} in ${plural(shards.length, "shard")}\n`,
      );
      if (undecoded.length > 0) {
        await print(`Checked but not decoded: ${quoteAll(undecoded, 100)}\n`);
      }
    });
}
