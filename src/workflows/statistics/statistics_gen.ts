import { checkOptionNames } from "../../platform/options.ts";
import { type ComponentFactory, defineOwn } from "../workflow/component.ts";
import { ExamplesArtifact } from "../workflow/examples.ts";
import { checkNames } from "../workflow/expect.ts";
import { StatisticsArtifact } from "./artifact.ts";
import { computeStatistics } from "./compute.ts";
import { type Statistics, STATISTICS_FILE } from "./statistics.ts";

/** Parameters of `statisticsGen`. */
export interface StatisticsGenParams {
  examples: ExamplesArtifact;
  /** Splits or slices. By default all splits. */
  splits?: readonly string[];
}

/** Computes the statistics of each split and feature, in one pass and in bounded memory. */
export const statisticsGen: ComponentFactory<StatisticsGenParams, StatisticsArtifact, Statistics> =
  defineOwn({
    name: "statisticsGen",
    inputs: { examples: ExamplesArtifact },
    output: StatisticsArtifact,
    check(params) {
      checkOptionNames("statisticsGen", params, ["examples", "splits"]);
      checkNames("statisticsGen", "splits", params.splits);
    },
    async run({ examples, splits }: StatisticsGenParams, { collect, writeJson }) {
      const statistics = await computeStatistics(await examples.open(), collect, splits);
      await writeJson(STATISTICS_FILE, statistics);
      return statistics;
    },
  });
