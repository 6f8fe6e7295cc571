// How much goes into one task. The rules grow with the root of the input, so that a small input
// still keeps several cores busy and a large one does not drown in tasks.

import { KiB, MiB } from "../../platform/text.ts";

const LARGEST_PIECE = 64 * MiB;

export function bytesPerPiece(totalBytes: number): number {
  const smallest = 256 * KiB;
  return Math.min(LARGEST_PIECE, Math.ceil(Math.sqrt(Math.max(totalBytes, smallest) * smallest)));
}

/** For elements whose cost is unknown. Up to 32 get a task each. */
export function elementsPerPiece(total: number): number {
  return Math.max(1, Math.ceil(total / Math.max(32, Math.sqrt(total) / 16)));
}

/**
 * Gives a task neighbouring pieces, up to 128 MiB, as long as 8 tasks remain. A combiner sends each
 * key once a task, so for it fewer tasks mean less to shuffle.
 */
export function gatherPieces<P extends { weight: number }>(pieces: readonly P[]): P[][] {
  const weight = pieces.reduce((most, piece) => Math.max(most, piece.weight), 0);
  const fitting = weight < MiB ? 1 : Math.min(pieces.length / 8, 2 * LARGEST_PIECE / weight);
  const size = Math.max(1, Math.floor(fitting));
  return Array.from(
    { length: Math.ceil(pieces.length / size) },
    (_, i) => pieces.slice(i * size, (i + 1) * size),
  );
}
