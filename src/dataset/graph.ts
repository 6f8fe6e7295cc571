import { dirname } from "node:path";
import { digest } from "../base/digest.ts";
import { ShardlineError } from "../base/errors.ts";
import { describeValue, quote } from "../base/text.ts";
import type { Answers } from "../dataflow/answers.ts";
import { Collection, stepOf } from "../dataflow/collection.ts";
import type { AnyIterable } from "../dataflow/operators.ts";
import { create, generate } from "../dataflow/sources.ts";
import { chainOf, type SourceStep, type Step } from "../dataflow/step.ts";
import type { Downloads } from "../download/downloads.ts";
import { FileHandle } from "../store/file_handle.ts";
import { SPLIT_NAME } from "../tfds/names.ts";
import type { SplitContext } from "./define.ts";
import { runUserCode } from "./user_code.ts";
import type { Variant } from "./variant.ts";

export interface SplitGraph {
  name: string;
  /** The step that yields its pairs. */
  last: Step;
  /** The number of its source. */
  source: number;
}

export interface Graph {
  splits: SplitGraph[];
  /** Each source once, with the first split that it feeds. */
  sources: { step: SourceStep; within: string }[];
  /** Equal for two graphs that have the same features, splits and steps. */
  digest: string;
}

export function describeSplit(name: string): string {
  return `split ${quote(name)}`;
}

/** Calls the dataset's `splits`. `path` is its file. */
export async function buildGraph(
  { definition, config, features }: Variant,
  { path, answers, downloads }: { path: string; answers: Answers; downloads: Downloads },
): Promise<Graph> {
  const onceNames = new Set<string>();
  const context: SplitContext<typeof config> = {
    config,
    downloads,
    assets: new FileHandle(dirname(path)),
    once(name, fn) {
      if (onceNames.has(name)) {
        throw new ShardlineError(
          `once is called twice with the name ${quote(name)}. Give each call its own`,
        );
      }
      onceNames.add(name);
      return answers.ask(`once(${JSON.stringify(name)})`, fn);
    },
  };
  const failure = `Cannot work out the splits of ${definition.name}`;
  const given: unknown = await runUserCode(failure, () => definition.splits(context));
  const isObject = typeof given === "object" && given !== null && !isIterable(given);
  const entries = isObject ? Object.entries(given) : [];
  if (entries.length === 0) {
    throw new ShardlineError(
      `${failure}: expected an object such as { train: … }, ` +
        `but splits returned ${isObject ? "an empty one" : describeValue(given)}`,
    );
  }
  const sources: Graph["sources"] = [];
  const splits = entries.map(([name, split]) => {
    // TFDS reads "all" as the sum of the splits.
    if (!SPLIT_NAME.test(name) || name.toLowerCase() === "all") {
      throw new ShardlineError(
        `A split cannot be named ${quote(name)}: use letters, digits, _ and -, and not "all"`,
      );
    }
    const last = stepOf(toCollection(name, split));
    const [step] = chainOf(last);
    const known = sources.findIndex((other) => other.step.source === step.source);
    const source = known >= 0 ? known : sources.push({ step, within: describeSplit(name) }) - 1;
    return { name, last, source };
  });
  const outline = splits.map(({ name, last, source }) => {
    const chain = chainOf(last);
    return [name, source, chain[0].source.identity, chain.map((step) => step.name)];
  });
  return { splits, sources, digest: digest([JSON.stringify([features, outline])]) };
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
