import type { Command, Option } from "commander";
import type { BuildOptions } from "../dataset/options.ts";
import { FILE_FORMATS } from "../formats/file_formats.ts";
import { countFlag, flag, listFlag, pairsFlag } from "./flags.ts";
import { type DryRunFlag, jobFlags, superviseJobs } from "./job.ts";
import { print } from "./output.ts";

type Flags = BuildOptions & DryRunFlag & { noHeader?: true; noQuoting?: true };

function dataFileFlags(): Option[] {
  return [
    flag("--name <name>", "the dataset's name (default: after the file)"),
    pairsFlag("--types <column=type,...>", "override inferred types, as in zip=text,price=float32"),
    flag("--label <column>", "make a column a class label"),
    listFlag("--key <column,...>", "what identifies a row (default: its number)"),
    pairsFlag(
      "--splits <name=share,...>",
      "divide the rows, as in train=90,test=10",
      (share) => Number(share.replace(/%$/, "")),
    ),
    listFlag(
      "--split_by <column,...>",
      "keep rows that agree here in one split (default: the key, or all)",
    ),
    listFlag("--columns <column,...>", "keep only these columns"),
    flag("--input_format <format>", "csv, jsonl, json, text, parquet, arrow or images"),
    flag("--encoding <label>", "the code page of text, such as windows-1250"),
    flag("--delimiter <character>", "what divides cells; \\t is a tab")
      .argParser((text) => text === "\\t" || text === "tab" ? "\t" : text),
    countFlag("--skip_lines <n>", "lines above the header", 0),
    flag("--no_header", "the first row is data"),
    flag("--no_quoting", "quotes are ordinary text"),
    flag("--decimal <mark>", 'the decimal mark: "." or ","'),
    flag("--date_order <order>", "dmy or mdy"),
    listFlag("--missing <word,...>", "words that stand for a missing value, such as NA"),
  ].map((option) => option.helpGroup("Options for data files:"));
}

export function addBuild(program: Command): void {
  const command = program.command("build")
    .description("build datasets, or go on with a build that was stopped")
    .argument(
      "<dataset...>",
      "name[/config][:version], a dataset's .ts file, or a data file, quoted pattern or folder",
    );
  for (
    const option of [
      flag("--config <name>", "build only this config (default: all)"),
      flag("--overwrite", "build again although the dataset exists"),
      countFlag("--num_shards <n>", "shards a split (default: TFDS's rule)"),
      flag("--file_format <format>", "how shards are stored (default: tfrecord)")
        .choices(FILE_FORMATS),
      ...jobFlags(),
      ...dataFileFlags(),
    ]
  ) command.addOption(option);

  command.action(async (datasets: string[], { dryRun, noHeader, noQuoting, ...flags }: Flags) => {
    const { signal, aroundTasks } = superviseJobs();
    const options = { ...flags, header: noHeader && false, quoting: noQuoting && false, signal };
    const { buildWith, checkSeveral, dryBuild } = await import("../dataset/build.ts");
    await checkSeveral(datasets, options);
    for (const dataset of datasets) {
      if (dryRun) await print(await dryBuild(dataset, options, dryRun));
      else await buildWith(dataset, options, aroundTasks);
    }
  });
}
