import { ShardlineError } from "../../base/errors.ts";
import { describeValue } from "../../base/text.ts";
import type { Emit } from "../../dataflow/feed.ts";
import { runFused } from "../../dataflow/fuse.ts";
import { cutSources, type ScanStage } from "../../dataflow/scan_stage.ts";
import type { Piece } from "../../dataflow/source.ts";
import type { Stage } from "../../dataflow/stage.ts";
import { failureOf, StepFailure } from "../../dataflow/step.ts";
import { Encoder, MAX_EXAMPLE_BYTES } from "../../features/encoder.ts";
import { FeatureError } from "../../features/leaf.ts";
import type { Origin } from "../../shuffle/entry.ts";
import type { Run } from "../../shuffle/run.ts";
import { Sorter } from "../../shuffle/sorter.ts";
import { hashedForm } from "../../tfds/example_key.ts";
import { describeSplit, type SplitGraph } from "../graph.ts";
import { describeKey, type Recipe } from "./recipe.ts";

export type EncodeStage = Stage<{ split: number; piece: Piece }, Run[], null>;

/** Runs the user's steps over one piece of a source, and sorts the encoded examples into runs. */
export function encodeStage(recipe: Recipe, scan: ScanStage): EncodeStage {
  const { splits, sources, bufferBytes } = recipe;
  const encoder = new Encoder(recipe.features);
  return {
    name: "encode",
    title: "Making examples",
    unit: "example",
    async plan(context) {
      const pieces = await cutSources(sources, scan, context);
      const tasks = splits.flatMap(({ name, source }, split) =>
        pieces[source]!.map((piece, i, { length }) => ({
          label: `part ${i + 1} of ${length} of ${sources[source]!.step.source.description}, ` +
            describeSplit(name),
          weight: piece.weight,
          spec: { split, piece },
        }))
      );
      return { tasks, shared: null };
    },
    async run({ split: number, piece }, attempt) {
      const split = splits[number]!;
      const options = { salt: split.name, bufferBytes, recordLimit: MAX_EXAMPLE_BYTES };
      const sorter = new Sorter(attempt, options);
      const context = {
        items: sources[split.source]!.items,
        progress: attempt.progress,
        note: attempt.note,
        within: describeSplit(split.name),
      };
      await runFused(
        split.last,
        piece,
        context,
        exampleSink(split, encoder, sorter, attempt.count),
      );
      return sorter.close();
    },
  };
}

function exampleSink(
  split: SplitGraph,
  encoder: Encoder,
  sorter: Sorter,
  count: (examples: number) => void,
): Emit<unknown> {
  function failure(error: unknown, key: unknown, origin: Origin): StepFailure {
    // Anything but our own error comes from a getter in the user's example.
    if (!(error instanceof ShardlineError)) return failureOf(split.last, error, origin);
    const example = key === undefined ? "an example" : `example ${describeKey(key)}`;
    const subject = error instanceof FeatureError ? error.subject(example) : example;
    const headline = (from: string | undefined): string =>
      `Cannot encode ${subject}: ${error.message}${from ? `\n  from ${from}` : ""}`;
    return new StepFailure(split.last, origin, headline);
  }

  function finish(key: unknown, input: number, position: number): Promise<void> | undefined {
    try {
      encoder.write(sorter.out);
      count(1);
      return sorter.end();
    } catch (error) {
      throw failure(error, key, { input, position });
    }
  }

  return (pair, input, position) => {
    let key: unknown;
    let loading: Promise<void> | undefined;
    try {
      if (!Array.isArray(pair) || pair.length !== 2) {
        throw new ShardlineError(
          `expected a pair [key, example], but found ${describeValue(pair)}`,
        );
      }
      sorter.begin(hashedForm(pair[0]), input, position);
      key = pair[0];
      loading = encoder.take(pair[1]);
    } catch (error) {
      throw failure(error, key, { input, position });
    }
    if (!loading) return finish(key, input, position);
    return loading.then(
      () => finish(key, input, position),
      (error) => Promise.reject(failure(error, key, { input, position })),
    );
  };
}
