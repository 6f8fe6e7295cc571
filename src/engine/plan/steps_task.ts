// What a task that runs steps is given, and what it reports.

import type { Piece } from "../graph/source.ts";
import type { Stage } from "../job/stage.ts";
import type { DistributionSummary } from "../steps/metrics.ts";
import type { Rejected } from "../steps/rejects.ts";
import type { PlannedOutlet } from "./plan.ts";

/** One step's totals in one task. `elements` is the number emitted, or received for an outlet. */
export type StepTotals = [step: number, elements: number, seconds: number];

/** One piece, or a few consecutive pieces, of one chain. */
export interface ChainPiece {
  chain: number;
  pieces: Piece[];
}

export interface StepsSpec {
  outlet: number;
  /** The task's index among the outlet's tasks. */
  part: number;
  /** There are several only for an outlet with a limit, which has one parent. */
  chainPieces: ChainPiece[];
}

export interface StepsResult {
  written: unknown;
  steps: StepTotals[];
  rejected?: Rejected;
  counters: [string, number][];
  distributions: [string, DistributionSummary][];
}

export type StepsStage = Stage<StepsSpec, StepsResult, null>;

/** What an outlet's tasks wrote, in order, for each of its parents. */
export function writtenTo<Written>(
  { number, outlet, chains }: PlannedOutlet,
  finished: readonly { spec: StepsSpec; result: StepsResult }[],
): Written[][] {
  const written = outlet.parents.map((): Written[] => []);
  for (const { spec, result } of finished) {
    if (spec.outlet !== number) continue;
    written[chains[spec.chainPieces[0]!.chain]!.input]!.push(result.written as Written);
  }
  return written;
}
