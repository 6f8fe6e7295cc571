// Finds record boundaries at which a large text file can be cut. Its parts are scanned in parallel,
// before it is known whether each starts inside quotes, so a scan follows every possible quote
// state. Chaining the results then gives each part's true state, first record and line number.

import type { Piece } from "../engine/graph/source.ts";
import { KiB, MiB } from "../platform/text.ts";
import { Arena } from "../platform/wasm/arena.ts";
import { readExactly } from "../storage/bytes.ts";
import { isDistant } from "../storage/location.ts";

const CHUNK_BYTES = 256 * KiB;
const DISTANT_CHUNK_BYTES = 8 * MiB;
/** The states of `wasm/src/scan.rs`. A file starts in the first. */
const QUOTE_STATES = [0, 1, 2, 3];

/** The bytes that end a line and, if the file is CSV, a cell. */
export interface Separators {
  newline: number;
  delimiter?: number;
}

export interface ScanPart extends Piece {
  from: number;
  to: number;
}

/** The result of scanning a part, assuming one starting state. */
interface ScanOutcome {
  endState: number;
  /**
   * The first record that starts after the part's first byte, and the number of line ends before
   * it.
   */
  record?: { at: number; lines: number };
}

export interface Finding {
  from: number;
  lines: number;
  /** By starting state. Empty if the file cannot be cut. */
  readings: ScanOutcome[];
}

/** A range of one file that holds whole records. */
export interface TextRange extends Piece {
  from: number;
  to: number;
  firstLine: number;
}

export function scanText(
  location: string,
  { from, to }: ScanPart,
  { newline, delimiter }: Separators,
): Promise<Finding> {
  return Arena.borrow(async (arena) => {
    const states = delimiter === undefined ? [0] : QUOTE_STATES;
    const readings: ScanOutcome[] = states.map((endState) => ({ endState }));
    let lines = 0;
    const chunkBytes = isDistant(location) ? DISTANT_CHUNK_BYTES : CHUNK_BYTES;
    for (let at = from; at < to; at += chunkBytes) {
      const chunk = arena.window(0, Math.min(chunkBytes, to - at));
      await readExactly(location, at, chunk);
      // The candidates soon converge to at most two states, so each state is scanned only once.
      const scans: { state: number; rowStart: number }[] = [];
      for (const reading of readings) {
        const { state, rowStart } = scans[reading.endState] ??= delimiter === undefined
          ? { state: 0, rowStart: chunk.indexOf(newline) + 1 }
          : arena.scanCsv(chunk.length, { delimiter, newline }, reading.endState);
        reading.endState = state;
        if (rowStart === 0) continue;
        reading.record ??= { at: at + rowStart, lines: lines + arena.countByte(rowStart, newline) };
      }
      lines += arena.countByte(chunk.length, newline);
    }
    return { from, lines, readings };
  });
}

/** The pieces of one file, from the findings of all its parts. None if it cannot be cut. */
export function cutText(findings: Finding[], size: number): TextRange[] {
  const [first] = findings;
  if (!first?.readings.length) return [];
  const starts = [{ from: first.from, firstLine: 1 }];
  let [state, line] = [0, 1];
  for (const finding of findings) {
    const { endState, record } = finding.readings[state]!;
    if (finding !== first && record && record.at < size) {
      starts.push({ from: record.at, firstLine: line + record.lines });
    }
    state = endState;
    line += finding.lines;
  }
  return starts.map((start, i) => {
    const to = starts[i + 1]?.from ?? size;
    return { ...start, to, weight: to - start.from };
  });
}
