import { fileFormatsOf } from "../../outputs/tfds/metadata.ts";
import { formatReference } from "../../outputs/tfds/names.ts";
import { formatSeconds } from "../../platform/text.ts";
import { formatSplits } from "../read/describe.ts";
import type { Build, BuildResult } from "./context.ts";

/** Formats the final message: where the dataset is, and how to load it. */
export function formatSummary(
  result: BuildResult,
  { dataDir, policy, program: { recipe } }: Build,
  seconds: number,
): string {
  const reference = formatReference(result);
  // A JSON string is a valid literal in both Python and TypeScript.
  const [name, folder] = [reference, dataDir].map((text) => JSON.stringify(text));
  // TFDS reads ArrayRecord only through `data_source`, which also finds it among several formats.
  const opener = fileFormatsOf(result).includes("array_record") ? "data_source" : "load";
  return [
    policy.updateMetadataOnly
      ? `Updated the metadata of ${reference}`
      : result.reused
      ? `Reused ${reference}, which is already built. Use --overwrite to build it again.`
      : `Built ${recipe.output.maxExamplesPerSplit ? "a TRIAL of " : ""}${reference} in ${
        formatSeconds(seconds)
      }`,
    ...formatSplits(result.splits),
    `It is in ${result.directory}`,
    `  Python:      tfds.${opener}(${name}, data_dir=${folder})`,
    `  TypeScript:  await openDataset(${name}, { dataDir: ${folder} })`,
  ].join("\n");
}
