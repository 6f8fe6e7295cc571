// How much input goes into one task. Piece sizes grow with the square root of the input, so a small
// input still keeps several cores busy and a large one does not create too many tasks.

import { KiB, MiB } from "../../platform/text.ts";

const LARGEST_PIECE = 64 * MiB;

export function bytesPerPiece(totalBytes: number): number {
  const smallest = 256 * KiB;
  return Math.min(LARGEST_PIECE, Math.ceil(Math.sqrt(Math.max(totalBytes, smallest) * smallest)));
}

/** The piece size for elements of unknown cost. With 32 or fewer, each gets its own task. */
export function elementsPerPiece(total: number): number {
  return Math.max(1, Math.ceil(total / Math.max(32, Math.sqrt(total) / 16)));
}

/**
 * Groups consecutive pieces into tasks of up to 128 MiB, as long as at least 8 tasks remain. A
 * combiner emits each key once per task, so fewer tasks mean less data to shuffle.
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
