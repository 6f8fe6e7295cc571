import { type Command, InvalidArgumentError, type Option } from "commander";
import type { Host } from "../engine/driver/runners.ts";
import { FILE_FORMATS } from "../formats/file_formats.ts";
import type { BuildOptions } from "../options/build_options.ts";
import { countFlag, flag, listFlag, pairsFlag } from "./flags.ts";
import { type DryRunFlag, jobFlags, superviseJobs } from "./job.ts";
import { print } from "./output.ts";

type Flags = BuildOptions & DryRunFlag & { datasets?: string[]; noHeader?: true; noQuoting?: true };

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
      "keep rows with equal values in these columns in one split (default: the key, or all)",
    ),
    listFlag("--columns <column,...>", "keep only these columns"),
    flag("--input_format <format>", "csv, jsonl, json, text, parquet, arrow or images"),
    flag("--encoding <label>", "the code page of text, such as windows-1250"),
    flag("--delimiter <character>", "the cell separator; \\t is a tab")
      .argParser((text) => text === "\\t" || text === "tab" ? "\t" : text),
    countFlag("--skip_lines <n>", "lines above the header", 0),
    flag("--no_header", "the first row is data"),
    flag("--no_quoting", "quotes are ordinary text"),
    flag("--decimal <mark>", 'the decimal mark: "." or ","'),
    flag("--date_order <order>", "dmy or mdy"),
    listFlag("--missing <word,...>", "words that stand for a missing value, such as NA"),
  ].map((option) => option.helpGroup("Options for data files:"));
}

function parseObject(text: string): object {
  try {
    const value = JSON.parse(text);
    if (typeof value === "object" && value !== null && !Array.isArray(value)) return value;
  } catch {
    // Invalid JSON gets the same error as any other value that is not an object.
  }
  throw new InvalidArgumentError(`It must be a JSON object in quotes, as in '{"name": "value"}'.`);
}

function sizeFlag(usage: string, description: string): Option {
  return flag(usage, description).argParser((text) => {
    if (Number(text) > 0) return Number(text);
    throw new InvalidArgumentError("It must be a number above 0.");
  });
}

function buildFlags(): Option[] {
  const groups = {
    "What to build:": [
      listFlag("--datasets <name...>", "the same as the arguments"),
      listFlag("--exclude_datasets <name,...>", "build every known dataset but these"),
      listFlag("-i, --imports <module,...>", "modules whose exported datasets can then be named"),
      flag("-c, --config <name|json>", "build only this config, or one with these fields")
        .argParser((text) => text.trimStart().startsWith("{") ? parseObject(text) : text),
      countFlag("--config_idx <n>", "build only the config at this index, from 0", 0),
      countFlag("--num_processes <n>", "datasets or configs to build at a time (default: 1)"),
    ],
    "What to do:": [
      flag("--overwrite", "rebuild even if the dataset exists"),
      flag("--fail_if_exists", "fail if the dataset exists"),
      countFlag(
        "--max_examples_per_split [n]",
        "build a trial in DATA_DIR/.trial (n defaults to 1)",
        0,
      ),
      flag("--download_only", "download and extract, and build nothing"),
      flag("--update_metadata_only", "rewrite the description and the like of a built dataset"),
      flag("--publish_dir <dir>", "copy each finished dataset into this data directory"),
      flag("--skip_if_published", "build nothing that is in --publish_dir"),
      flag("--add_name_to_manual_dir", "give each dataset a subfolder of --manual_dir"),
    ],
    "Shards:": [
      flag("--file_format <format>", "how shards are stored (default: tfrecord)")
        .choices(FILE_FORMATS),
      countFlag("--num_shards <n>", "shards per split (default: TFDS's rule)"),
      sizeFlag("--max_shard_size_mb <n>", "maximum shard size, unless one example is larger"),
      sizeFlag("--min_shard_size_mb <n>", "minimum shard size for TFDS's rule (default: 64)"),
      flag("--ignore_duplicates", "keep the first of the examples that share a key"),
    ],
    "For scripts that were written for TFDS:": [
      flag("--download_config <json>", "the arguments of TFDS's DownloadConfig")
        .argParser(parseObject),
      flag("--nondeterministic_order", "no effect: the order is always the same"),
    ],
  };
  return Object.entries(groups).flatMap(([title, options]) =>
    options.map((option) => option.helpGroup(title))
  );
}

export function addBuild(program: Command, defaultHost: Host): void {
  const command = program.command("build")
    .description("build datasets, or resume a build that was stopped")
    .argument(
      "[dataset...]",
      "name[/config][:version], a dataset's .ts file, or a data file, quoted pattern or folder " +
        "(default: the dataset of the current folder)",
    );
  for (const option of [...buildFlags(), ...jobFlags(), ...dataFileFlags()]) {
    command.addOption(option);
  }

  command.action(async (named: string[], given: Flags) => {
    const { datasets = [], dryRun, noHeader, noQuoting, ...flags } = given;
    const { signal, host } = superviseJobs(defaultHost);
    // Treat an empty --config as absent, since an unset shell variable expands to that.
    const options = {
      ...flags,
      config: flags.config || undefined,
      header: noHeader && false,
      quoting: noQuoting && false,
      signal,
    };
    const [{ parseBuildOptions }, { buildDatasets, dryBuild }] = await Promise.all([
      import("../options/build_options.ts"),
      import("../dataset/build/build.ts"),
    ]);
    const settings = parseBuildOptions(options, host);
    const all = [...named, ...datasets];
    if (dryRun) await print(await dryBuild(all, settings, dryRun));
    else await buildDatasets(all, settings);
  });
}
