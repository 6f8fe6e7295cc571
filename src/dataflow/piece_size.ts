// How much goes into one task. Both rules grow with the root of the input, so that a small input
// still keeps several cores busy and a large one does not drown in tasks.

import { KiB, MiB } from "../base/text.ts";

export function bytesPerPiece(totalBytes: number): number {
  const smallest = 256 * KiB;
  return Math.min(64 * MiB, Math.ceil(Math.sqrt(Math.max(totalBytes, smallest) * smallest)));
}

/** For elements whose cost is unknown. Up to 32 get a task each. */
export function elementsPerPiece(total: number): number {
  return Math.max(1, Math.ceil(total / Math.max(32, Math.sqrt(total) / 16)));
}
