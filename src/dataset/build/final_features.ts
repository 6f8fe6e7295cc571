import type { Finished } from "../../engine/driver/execute.ts";
import type { Reporter } from "../../engine/driver/reporter.ts";
import { SideInput } from "../../engine/graph/step.ts";
import type { DictSpec } from "../../features/spec.ts";
import type { FileFormat } from "../../formats/file_formats.ts";
import type { CheckStage } from "../../outputs/tfds/check_keys.ts";
import { describeSplit } from "../../outputs/tfds/split_outlet.ts";
import { whyUnreadable } from "../../outputs/tfds/unreadable_features.ts";
import { plural } from "../../platform/text.ts";
import { formatFeatures } from "../read/describe.ts";
import type { DatasetGraph } from "./program.ts";

/** Returns the features of a finished build, and logs what was inferred and what was left out. */
export async function finalFeatures(
  { graph, flow, job }: Finished<DatasetGraph>,
  fileFormat: FileFormat,
  reporter: Reporter,
): Promise<DictSpec> {
  let { features } = graph;
  if (features instanceof SideInput) {
    const inference = await flow.sideValue(features, job);
    features = inference.features;
    for (const note of inference.notes) reporter.note(note);
    reporter.log(["Features", ...formatFeatures(features)].join("\n"));
  }
  const tfdsLimitation = whyUnreadable(
    fileFormat === "array_record" ? "as_data_source" : "as_dataset",
    features,
  );
  if (tfdsLimitation) reporter.warn(`${tfdsLimitation}. Shardline can read it.`);
  const checked = await job.finished(job.stages.at(-2) as CheckStage);
  for (const [split, ranges] of Map.groupBy(checked, ({ spec }) => spec.split)) {
    const count = ranges.reduce((sum, { result }) => sum + result.duplicates, 0);
    const where = describeSplit(graph.splits[split]!.name);
    if (count > 0) {
      reporter.note(`Left out ${plural(count, "example")} of ${where} with a duplicate key.`);
    }
  }
  return features;
}
