import type { Command } from "commander";
import { openDataset, type OpenOptions } from "../dataset/read/dataset.ts";
import { describeDataset } from "../dataset/read/describe.ts";
import { printable } from "../platform/text.ts";
import { BUILT_DATASET, dataDirFlag } from "./flags.ts";
import { print } from "./output.ts";

export function addInfo(program: Command): void {
  program.command("info")
    .description("describe a built dataset")
    .argument(...BUILT_DATASET)
    .addOption(dataDirFlag())
    .action(async (reference: string, options: OpenOptions) => {
      await print(`${printable(describeDataset(await openDataset(reference, options)))}\n`);
    });
}
