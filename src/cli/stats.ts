import type { Command } from "commander";
import { openDataset } from "../dataset/read/dataset.ts";
import type { Host } from "../engine/driver/runners.ts";
import { printable } from "../platform/text.ts";
import type { StatsOptions } from "../workflows/statistics/of_dataset.ts";
import { BUILT_DATASET, dataDirFlag, flag, repeatedFlag } from "./flags.ts";
import { runnerFlags, superviseJobs } from "./job.ts";
import { print } from "./output.ts";

interface StatsFlags extends Omit<StatsOptions, "splits"> {
  split?: string[];
  format?: "text" | "json";
}

export function addStats(program: Command, defaultHost: Host): void {
  const command = program.command("stats")
    .description("compute the statistics of each split and feature")
    .argument(...BUILT_DATASET)
    .addOption(dataDirFlag())
    .addOption(
      repeatedFlag("--split <split>", "a split or a slice (default: all); may be repeated"),
    )
    .addOption(
      flag("--format <format>", "what is printed (default: text)").choices(["text", "json"]),
    )
    .addOption(flag("--cache_dir <dir>", "where the work and the result are kept"));
  for (const option of runnerFlags()) command.addOption(option);

  command.action(async (reference: string, { split, format, ...flags }: StatsFlags) => {
    const { signal, host } = superviseJobs(defaultHost);
    const dataset = await openDataset(reference, { dataDir: flags.dataDir });
    const { statisticsOf } = await import("../workflows/statistics/of_dataset.ts");
    const options = { ...flags, splits: split && [...new Set(split)], signal };
    const statistics = await statisticsOf(dataset, options, host);
    if (format === "json") {
      const { indentJson } = await import("../workflows/workflow/indent_json.ts");
      return void await print(indentJson("the statistics", statistics));
    }
    const { formatStatistics } = await import("../workflows/statistics/format.ts");
    await print(`${printable(formatStatistics(statistics))}\n`);
  });
}
