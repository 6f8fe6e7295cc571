import { toJson } from "../../data/json.ts";
import { checkFunction } from "../../engine/graph/collection.ts";
import type { Example } from "../../features/decoder.ts";
import { isNullable, isOptional } from "../../features/spec.ts";
import { parseJson } from "../../formats/json/text.ts";
import { ShardlineError, UsageError } from "../../platform/errors.ts";
import { checkOptionNames } from "../../platform/options.ts";
import { suggest } from "../../platform/suggest.ts";
import { describeValue, quote, quoteAll } from "../../platform/text.ts";
import { stat } from "../../storage/bytes.ts";
import { type FileLike, toHandle } from "../../storage/file_handle.ts";
import { Artifact, readVersioned } from "../workflow/artifact.ts";
import { withStoredImages } from "../workflow/examples.ts";
import { expectOf } from "../workflow/expect.ts";
import { compile } from "./apply.ts";
import {
  inputsAmong,
  neededFor,
  outlineOf,
  type PreprocessingFn,
  type PreprocessingGraph,
  traceGraph,
} from "./graph.ts";
import { recoderOf } from "./recoder.ts";
import { CHECKS_FILE, type SavedChecks, type SavedTransform, TRANSFORM_FILE } from "./saved.ts";

/**
 * A fitted transform, for one example at a time. `T` is the type of its output, and is not checked.
 */
export interface FittedTransform<T = Example> {
  /**
   * Takes an example in any form that the input features accept, and ignores fields that it does
   * not need. Returns what a reader of the transformed dataset would get with `images: "encoded"`.
   */
  apply(example: object): T;
}

/** Options of `loadTransform`. */
export interface LoadTransformOptions {
  /** Outputs to leave out, such as the label, so that their inputs are not needed. */
  omit?: readonly string[];
}

/** `names` are the outputs that are wanted. */
export function servingFunction(
  graph: PreprocessingGraph,
  saved: SavedTransform,
  names: readonly string[],
): (example: object) => Example {
  const ends = names.map((name) => graph.outputs.get(name)!);
  const fits = new Map(graph.nodes.map((node, i) => [node, saved.steps[i]!.fitted!]));
  const valuesOf = compile(graph, ends, fits);
  const inputReaders = inputsAmong(neededFor(ends)).map((input) => {
    const spec = saved.inputs[input]!;
    const recode = recoderOf(input, spec);
    return (example: Example): [string, unknown] => {
      const value = Object.hasOwn(example, input) ? example[input] : undefined;
      if (value !== undefined || isNullable(spec) || isOptional(spec)) {
        return [input, recode(value)];
      }
      const users = names.filter((_, i) => inputsAmong(neededFor([ends[i]!])).includes(input));
      throw new ShardlineError(
        `The example lacks ${quote(input)}. Give it, or load the transform with { omit: [${
          quoteAll(users)
        }] }`,
      );
    };
  });
  const features = withStoredImages(
    Object.fromEntries(saved.outputs.map(({ name, feature }) => [name, feature])),
  );
  const outputRecoders = names.map((name) => recoderOf(name, features[name]!));
  return (example) => {
    if (typeof example !== "object" || example === null) {
      throw new ShardlineError(`apply needs an example, but got ${describeValue(example)}`);
    }
    const values = valuesOf(
      Object.fromEntries(inputReaders.map((take) => take(example as Example))),
    );
    // An output may be null here even if it never was in any split.
    return Object.fromEntries(
      values.map((value, i) => [names[i], value === null ? null : outputRecoders[i]!(value)]),
    );
  };
}

/** `Math.log` and the like may differ between runtimes in their last digit. */
function isClose(a: unknown, b: unknown): boolean {
  if (typeof a === "number" && typeof b === "number") {
    return Math.abs(a - b) <= 1e-6 * Math.max(1, Math.abs(a));
  }
  if (typeof a !== "object" || typeof b !== "object" || !a || !b) return a === b;
  const entries = Object.entries(a);
  return entries.length === Object.keys(b).length &&
    entries.every(([name, part]) => isClose(part, (b as Example)[name]));
}

/** Returns the name of the first output that differs from the saved check. */
export function failedOutput(
  apply: (example: object) => Example,
  { input, output }: SavedChecks["checks"][number],
): string | undefined {
  const expected = parseJson(output) as Example;
  const found = parseJson(toJson(apply(parseJson(input) as Example))) as Example;
  return Object.keys(found).find((name) => !isClose(expected[name], found[name]));
}

/**
 * Loads what `transform` saved, from its artifact or from a copy of that folder's JSON files.
 * Functions are never stored, so it needs the same `preprocessingFn`, and throws if it detects a
 * different one.
 */
export async function loadTransform<T = Example>(
  from: Artifact | FileLike,
  preprocessingFn: PreprocessingFn,
  options: LoadTransformOptions = {},
): Promise<FittedTransform<T>> {
  checkOptionNames("loadTransform", options, ["omit"]);
  const { omit = [] } = options;
  expectOf("loadTransform", "omit", omit, "a list of outputs", Array.isArray);
  checkFunction("loadTransform", preprocessingFn);
  const folder = from instanceof Artifact ? from.folder : toHandle(from);
  const saved = await readVersioned<SavedTransform>(folder.join(TRANSFORM_FILE));
  const graph = traceGraph(preprocessingFn, saved.inputs, saved.config);
  const refuse = (reason: string): never => {
    throw new ShardlineError(
      `The transform in ${folder} was fitted with another preprocessingFn: ${reason}. Run the workflow again`,
    );
  };
  const all = [...graph.outputs.keys()];
  const outline = [
    outlineOf(graph),
    [...graph.outputs].map(([name, node]) => [name, graph.nodes.indexOf(node)]),
  ];
  const steps = saved.steps.map(({ fitted: _, ...step }) => step);
  if (toJson(outline) !== toJson([steps, saved.outputs.map(({ name, step }) => [name, step])])) {
    refuse("its steps or outputs differ");
  }
  const unknown = omit.find((name) => !all.includes(name));
  if (unknown !== undefined) {
    throw new UsageError(
      `There is no output ${quote(String(unknown))}, only ${quoteAll(all)}${
        suggest(String(unknown), all)
      }`,
    );
  }
  const apply = servingFunction(graph, saved, all.filter((name) => !omit.includes(name)));
  const file = folder.join(CHECKS_FILE);
  for (
    const check of await stat(file.location) ? (await readVersioned<SavedChecks>(file)).checks : []
  ) {
    const failed = failedOutput(apply, check);
    if (failed !== undefined) refuse(`a training example now gives another ${quote(failed)}`);
  }
  return { apply: apply as (example: object) => T };
}
