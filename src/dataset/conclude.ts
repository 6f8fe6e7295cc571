import { plural } from "../base/text.ts";
import { SideInput } from "../dataflow/side_input.ts";
import type { Finished } from "../driver/execute.ts";
import type { Reporter } from "../driver/reporter.ts";
import type { DictSpec } from "../features/spec.ts";
import type { FileFormat } from "../formats/file_formats.ts";
import { formatFeatures } from "../read/describe.ts";
import { blindSpotOf } from "../tfds/blind_spots.ts";
import type { DatasetGraph } from "./program.ts";
import { describeSplit } from "./split_outlet.ts";
import type { CheckStage } from "./stages/check_keys.ts";

/** The features of a finished build. It tells the user what was inferred, and what was left out. */
export async function concludeFeatures(
  { graph, flow, job }: Finished<DatasetGraph>,
  fileFormat: FileFormat,
  reporter: Reporter,
): Promise<DictSpec> {
  let { features } = graph;
  if (features instanceof SideInput) {
    const inference = await flow.sideValue(features, job);
    features = inference.features;
    for (const note of inference.notes) reporter.note(note);
    reporter.say(["Features", ...formatFeatures(features)].join("\n"));
  }
  const blindSpot = blindSpotOf(
    fileFormat === "array_record" ? "as_data_source" : "as_dataset",
    features,
  );
  if (blindSpot) reporter.warn(`${blindSpot}. Shardline can read it.`);
  const checked = await job.finished(job.stages.at(-2) as CheckStage);
  for (const [split, ranges] of Map.groupBy(checked, ({ spec }) => spec.split)) {
    const count = ranges.reduce((sum, { result }) => sum + result.duplicates, 0);
    const where = describeSplit(graph.splits[split]!.name);
    if (count > 0) {
      reporter.note(`Left out ${plural(count, "example")} of ${where} whose key came before.`);
    }
  }
  return features;
}
