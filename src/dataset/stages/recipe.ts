import { quote } from "../../base/text.ts";
import type { ListedSource } from "../../dataflow/scan_stage.ts";
import type { DictSpec } from "../../features/spec.ts";
import type { SplitGraph } from "../graph.ts";

/** What a dataset's stages are made from. */
export interface Recipe {
  features: DictSpec;
  splits: readonly SplitGraph[];
  sources: readonly ListedSource[];
  /** Shards a split, if TFDS's rule is not to decide. */
  numShards: number | undefined;
  /** What one task may use for sorting or merging. It never affects the output. */
  bufferBytes: number;
}

export function describeKey(key: unknown): string {
  return quote(key instanceof Uint8Array ? new TextDecoder().decode(key) : String(key));
}

/** The results of one split's tasks, in order. */
export function resultsOfSplit<Result>(
  finished: readonly { spec: { split: number }; result: Result }[],
  split: number,
): Result[] {
  return finished.filter(({ spec }) => spec.split === split).map(({ result }) => result);
}
