import { isPlainObject } from "../../data/plain.ts";
import { checkFunction } from "../../engine/graph/collection.ts";
import type { Example } from "../../features/decoder.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { checkCount, checkOptionNames } from "../../platform/options.ts";
import { describeValue, plural } from "../../platform/text.ts";
import type { Component } from "../workflow/component.ts";

const BATCH_SIZE = 256;

type Artifacts<Inputs> = {
  [Name in keyof Inputs]: Inputs[Name] extends Component<infer A> ? A : Inputs[Name];
};
type Extracted = readonly object[] | PromiseLike<readonly object[]>;

/** What `defineExtractor` takes. `T` is the type of the examples, which is not checked. */
export interface ExtractorDefinition<
  T = Example,
  Model = undefined,
  Inputs = Record<never, never>,
> {
  /** The components whose artifacts `load` needs, such as the one that trained the model. */
  readonly inputs?: Inputs;
  /** Runs once on each worker, before its first batch. */
  load?(inputs: Artifacts<Inputs>): Model | PromiseLike<Model>;
  /** Returns one object for each example. The object's fields are added to the example. */
  extract(batch: T[], model: Model): Extracted;
  /** By default 256. The last batch of each task may be shorter. */
  readonly batchSize?: number;
}

/** Adds predictions or derived fields to examples. A bare function is short for `{ extract }`. */
export type Extractor =
  | ExtractorDefinition<unknown, unknown, object>
  | { method(batch: Example[]): Extracted }["method"];

/** Checks an extractor and infers its types. */
export function defineExtractor<
  T = Example,
  Model = undefined,
  Inputs extends object = Record<never, never>,
>(
  definition: ExtractorDefinition<T, Model, Inputs>,
): Extractor {
  checkExtractor(definition as Extractor);
  return definition as Extractor;
}

export function checkExtractor(extractor: Extractor): void {
  if (typeof extractor === "function") return;
  checkOptionNames("An extractor", extractor, ["inputs", "load", "extract", "batchSize"]);
  checkFunction("An extractor's extract", extractor.extract);
  if (extractor.load !== undefined) checkFunction("An extractor's load", extractor.load);
  checkCount("batchSize", extractor.batchSize);
}

type Extraction = (batches: AsyncIterable<Example[]>) => AsyncGenerator<Example[]>;

async function* rebatched(
  batches: AsyncIterable<Example[]>,
  size: number,
): AsyncGenerator<Example[]> {
  let pending: Example[] = [];
  for await (const batch of batches) {
    for (const example of batch) {
      if (pending.push(example) < size) continue;
      yield pending;
      pending = [];
    }
  }
  if (pending.length > 0) yield pending;
}

export function batchSizeOf(extractor: Extractor | undefined): number {
  return typeof extractor === "object" && extractor.batchSize || BATCH_SIZE;
}

/**
 * A worker calls this once for each extractor, and all its tasks share the model. `number` counts
 * from 1.
 */
export function extractionOf(extractor: Extractor, number: number): Extraction {
  const definition = typeof extractor === "function"
    ? { extract: (batch: unknown[]) => extractor(batch as Example[]) }
    : extractor;
  let model: Promise<unknown> | undefined;
  return async function* (batches) {
    for await (const batch of rebatched(batches, batchSizeOf(extractor))) {
      model ??= Promise.try(() => definition.load?.(definition.inputs ?? {})).catch((error) => {
        // Forget the failure, so that a retried task loads the model again.
        model = undefined;
        throw error;
      });
      // Pass a copy, because the user's function may sort or empty the array.
      const added = await definition.extract([...batch], await model);
      const isList = Array.isArray(added) && added.length === batch.length;
      const invalidIndex = isList
        ? Array.from(added).findIndex((fields) => !isPlainObject(fields))
        : -1;
      if (!isList || invalidIndex >= 0) {
        throw new ShardlineError(
          `extractor ${number} must give an object such as { prediction } for each of ` +
            `${plural(batch.length, "example")}, but gave ${
              describeValue(isList ? added[invalidIndex] : added)
            }`,
        );
      }
      yield batch.map((example, i) => ({ ...example, ...added[i] }));
    }
  };
}
