import { dirname } from "node:path";
import type { Graph } from "../../engine/driver/program.ts";
import { Collection, stepOf } from "../../engine/graph/collection.ts";
import { create, generate } from "../../engine/graph/sources.ts";
import { outletOf, SideInput } from "../../engine/graph/step.ts";
import { planFlow } from "../../engine/plan/plan.ts";
import type { AnyIterable } from "../../engine/steps/drain.ts";
import type { DictSpec } from "../../features/spec.ts";
import { checkKeysStage } from "../../outputs/tfds/check_keys.ts";
import { checkSplitName, formatReference } from "../../outputs/tfds/names.ts";
import type { OutputOptions } from "../../outputs/tfds/output_options.ts";
import { type Inference, type SplitOutlet, splitOutlet } from "../../outputs/tfds/split_outlet.ts";
import { writeShardsStage } from "../../outputs/tfds/write_shards.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { describeValue, plural, quote } from "../../platform/text.ts";
import type { ProgramContext, UserProgram } from "../../sources/user_program.ts";
import type { Code } from "../define/catalog.ts";
import { chooseConfigs, type ConfigChoice } from "../define/configs.ts";
import { collectMetadata, type MetadataEntries } from "../define/metadata.ts";
import type { Ingestion } from "../infer/ingestion.ts";
import { importDefinition, ingestedVariant, type Variant, variantOf } from "./variant.ts";

/** One build as JSON: a file of code with one config chosen, or data files. */
export type DatasetRecipe =
  & (Code & { config?: ConfigChoice } | { ingestion: Ingestion })
  & { output: OutputOptions };

export interface DatasetGraph extends Graph {
  readonly splits: readonly SplitOutlet[];
  readonly features: DictSpec | SideInput<Inference>;
  readonly metadata: MetadataEntries;
}

export interface DatasetProgram extends UserProgram<DatasetGraph> {
  readonly recipe: DatasetRecipe;
  readonly variant: Variant;
}

export async function loadDataset(recipe: DatasetRecipe): Promise<DatasetProgram> {
  const path = "path" in recipe ? recipe.path : undefined;
  const variant = await loadVariant(recipe);
  const { fileFormat = variant.info.fileFormat, maxExamplesPerSplit: most } = recipe.output;
  const notice = most && `A TRIAL of at most ${plural(most, "example")} a split, not the dataset.`;
  const description = [notice, variant.info.description].filter(Boolean).join("\n\n") || undefined;
  variant.info = { ...variant.info, fileFormat, description };
  return {
    name: formatReference(variant.info),
    recipe,
    path,
    folder: dirname("path" in recipe ? recipe.path : recipe.ingestion.input),
    variant,
    manualInstructions: variant.manualInstructions,
    describe: (context) => describeDataset(variant, context, recipe.output),
  };
}

async function loadVariant(recipe: DatasetRecipe): Promise<Variant> {
  if ("ingestion" in recipe) return ingestedVariant(recipe.ingestion);
  const definition = await importDefinition(recipe);
  return variantOf(definition, chooseConfigs(definition, recipe.config)[0]);
}

export async function describeDataset(
  variant: Variant,
  context: ProgramContext,
  output: OutputOptions,
): Promise<DatasetGraph> {
  const [{ splits: given, features }, metadata] = await collectMetadata((metadata) =>
    variant.describe({ ...context, metadata })
  );
  const isObject = typeof given === "object" && given !== null && !isIterable(given);
  const entries = isObject ? Object.entries(given) : [];
  if (entries.length === 0) {
    throw new ShardlineError(
      `Cannot work out the splits of ${variant.info.name}: expected an object such as ` +
        `{ train: … }, but splits returned ${isObject ? "an empty one" : describeValue(given)}`,
    );
  }
  const { config, disableShuffling } = variant.info;
  const splits = entries.map(([name, split]) => {
    checkSplitName(name);
    return splitOutlet(name, stepOf(toCollection(name, split)), {
      features,
      disableShuffling,
      limit: output.maxExamplesPerSplit,
    });
  });
  const computed = [...metadata.values()].filter((entry) => entry instanceof SideInput);
  return {
    splits,
    features,
    metadata,
    plan: planFlow(splits, computed.map(outletOf)),
    outline: [config, features, splits.map(({ name }) => name), disableShuffling, output],
    stageLabels: { name: "encode", title: "Making examples", unit: "example" },
    stagesAfter(flow) {
      const keys = checkKeysStage(flow, splits, output);
      return [keys, writeShardsStage(splits, keys, flow.settings.bufferBytes, output)];
    },
  };
}

function isIterable(value: unknown): value is AnyIterable<unknown> {
  return typeof value === "object" && value !== null &&
    (Symbol.iterator in value || Symbol.asyncIterator in value);
}

const started = new WeakSet<object>();

function toCollection(name: string, split: unknown): Collection<unknown> {
  if (split instanceof Collection) return split;
  if (typeof split === "function") return generate(split as () => AnyIterable<unknown>);
  if (Array.isArray(split)) return create(split);
  if (!isIterable(split)) {
    throw new ShardlineError(
      `Split ${quote(name)} must be a collection or a generator function, ` +
        `but is ${describeValue(split)}`,
    );
  }
  if ("next" in split && started.has(split)) {
    throw new ShardlineError(
      `Split ${quote(name)} is a generator that is already used. Give its function instead`,
    );
  }
  started.add(split);
  return generate(() => split);
}
