import { toJson } from "../../data/json.ts";
import type { Dataset } from "../../dataset/read/dataset.ts";
import { defaultSplit } from "../../dataset/read/splits.ts";
import { runUserCode } from "../../engine/driver/user_code.ts";
import { checkFunction } from "../../engine/graph/collection.ts";
import { flatten } from "../../engine/graph/joins.ts";
import type { Example } from "../../features/decoder.ts";
import type { FeatureSpec } from "../../features/spec.ts";
import { namesInKeys } from "../../outputs/tfds/about.ts";
import { checkOptionNames } from "../../platform/options.ts";
import { KiB } from "../../platform/text.ts";
import { type ComponentFactory, defineOwn } from "../workflow/component.ts";
import type { ComponentContext } from "../workflow/context.ts";
import { ExamplesArtifact, featuresOf, withStoredImages } from "../workflow/examples.ts";
import { checkName, expectOf, isJson } from "../workflow/expect.ts";
import type { FittedValues } from "./analysers.ts";
import { compile, type Fits } from "./apply.ts";
import type { Node } from "./column.ts";
import { fitPass } from "./fit.ts";
import {
  inputsAmong,
  neededFor,
  outlineOf,
  passesOf,
  type PreprocessingFn,
  type PreprocessingGraph,
  traceGraph,
} from "./graph.ts";
import { declaredFeature, inferredFeature, observeTypes } from "./output_features.ts";
import {
  CHECKS_FILE,
  type SavedChecks,
  type SavedTransform,
  TRANSFORM_FILE,
  TransformArtifact,
} from "./saved.ts";
import { failedOutput, servingFunction } from "./serving.ts";

const [MAX_CHECKS, MAX_CHECK_BYTES] = [32, 16 * KiB];

/** Parameters of `transform`. */
export interface TransformParams {
  examples: ExamplesArtifact;
  /** Takes a `Column` for each feature, and returns one for each output. */
  preprocessingFn: PreprocessingFn;
  /** The split or slice that the analysers learn from. By default "train", or else the first. */
  fitOn?: string;
  /** JSON that `preprocessingFn` gets as its second argument, at serving time too. */
  config?: unknown;
}

/** Reader options that select only the features that these steps need, but at least one. */
function viewFor(
  dataset: Dataset,
  ends: readonly Node[],
): { columns: string[]; images: "encoded" } {
  const needed = inputsAmong(neededFor(ends));
  return {
    columns: needed.length > 0 ? needed : Object.keys(dataset.features).slice(0, 1),
    images: "encoded",
  };
}

async function outputFeatures(
  { examples, dataset, graph, fits }: {
    examples: ExamplesArtifact;
    dataset: Dataset;
    graph: PreprocessingGraph;
    fits: Fits;
  },
  collect: ComponentContext["collect"],
): Promise<Record<string, FeatureSpec>> {
  const open = [...graph.outputs].filter(([, node]) => !declaredFeature(node, dataset.features));
  const [names, ends] = [open.map(([name]) => name), open.map(([, node]) => node)];
  const valuesOf = compile(graph, ends, fits);
  const values = dataset.splits.map(({ name }) =>
    examples.read(name, viewFor(dataset, ends)).map((example) => valuesOf(example)).named(
      "preprocess",
    )
  );
  const [seen] = open.length > 0 ? await collect(flatten(values).combine(observeTypes(names))) : [];
  return Object.fromEntries([...graph.outputs].map(([name, node]) => [
    name,
    declaredFeature(node, dataset.features) ??
      inferredFeature(name, node, seen![names.indexOf(name)]!),
  ]));
}

/**
 * Makes checks from the first training examples that survive a round trip through JSON. Checks are
 * only needed if the graph contains the user's own functions.
 */
async function checksFor(
  dataset: Dataset,
  split: string,
  graph: PreprocessingGraph,
  saved: SavedTransform,
): Promise<SavedChecks> {
  const apply = servingFunction(graph, saved, [...graph.outputs.keys()]);
  const view = viewFor(dataset, [...graph.outputs.values()]);
  const checks = [];
  for await (const example of dataset.read({ split, ...view, limit: MAX_CHECKS, workers: 0 })) {
    try {
      const check = { input: toJson(example), output: toJson(apply(example)) };
      const isSmall = check.input.length + check.output.length <= MAX_CHECK_BYTES;
      if (isSmall && failedOutput(apply, check) === undefined) checks.push(check);
    } catch {
      // Bytes and NaN do not come back from JSON, and --max_rejects may have skipped the example.
    }
  }
  return { formatVersion: 1, checks };
}

/** Fits a preprocessing function on the training split, applies it to every split, and saves it. */
export const transform: ComponentFactory<TransformParams, TransformArtifact, void> = defineOwn({
  name: "transform",
  inputs: { examples: ExamplesArtifact },
  output: TransformArtifact,
  check(params) {
    checkOptionNames("transform", params, ["examples", "preprocessingFn", "fitOn", "config"]);
    checkFunction("preprocessingFn of transform", params.preprocessingFn);
    checkName("transform", "fitOn", params.fitOn);
    expectOf("transform", "config", params.config, "plain JSON", isJson);
  },
  async run({ examples, preprocessingFn, fitOn, config }: TransformParams, context) {
    const dataset = await examples.open();
    const train = fitOn ?? defaultSplit(dataset);
    const graph = await runUserCode(
      "preprocessingFn threw",
      () => traceGraph(preprocessingFn, dataset.features, structuredClone(config)),
    );
    const fits = new Map<Node, FittedValues>();
    const read = (ends: readonly Node[]) => examples.read(train, viewFor(dataset, ends));
    for (const nodes of passesOf(graph)) {
      for (const fit of await fitPass({ graph, fits, read }, nodes, context.collect)) {
        fits.set(...fit);
      }
    }
    const features = await outputFeatures({ examples, dataset, graph, fits }, context.collect);

    const [names, ends] = [[...graph.outputs.keys()], [...graph.outputs.values()]];
    const valuesOf = compile(graph, ends, fits);
    const transformed = (split: string) =>
      examples.read(split, { ...viewFor(dataset, ends), keyed: true }).map(([index, example]) => {
        const [values, output]: [unknown[], Example] = [valuesOf(example), {}];
        for (let i = 0; i < names.length; i++) output[names[i]!] = values[i];
        return [index, output];
      }).named("preprocess");
    const { supervisedKeys, fileFormat } = dataset;
    const keysStillExist = namesInKeys(supervisedKeys ?? []).every((name) =>
      names.includes(name as string)
    );
    await context.writeDataset({
      features: featuresOf(withStoredImages(features)),
      splits: Object.fromEntries(dataset.splits.map(({ name }) => [name, transformed(name)])),
      supervisedKeys: keysStillExist ? supervisedKeys : undefined,
      fileFormat,
      keepOrder: true,
    });

    const saved = {
      formatVersion: 1,
      inputs: dataset.features,
      config,
      steps: outlineOf(graph).map((step, i) => ({ ...step, fitted: fits.get(graph.nodes[i]!) })),
      outputs: names.map((name, i) => ({
        name,
        step: graph.nodes.indexOf(ends[i]!),
        feature: features[name],
      })),
    } as SavedTransform;
    await context.writeJson(TRANSFORM_FILE, saved);
    if (graph.nodes.some(({ step }) => step === "map")) {
      await context.writeJson(CHECKS_FILE, await checksFor(dataset, train, graph, saved));
    }
  },
});
