// Profiles a column of text, to find the types that its cells can be parsed as. Numbers and dates
// each have two possible spellings, so both are tried on every cell, and the whole column decides
// between them.

import { KIND, kindOfInteger } from "../../../data/type_profile.ts";
import { dateIn, type DateOrder } from "./dates.ts";
import { type DecimalMark, fitsFloat, isInteger, numberIn } from "./numbers.ts";

export const MARKS = [".", ","] as const;
export const ORDERS = ["dmy", "mdy"] as const;

/**
 * An extra flag next to those of `KIND`: text such as NaN or 12E3, which counts as a float only if
 * other cells are numbers.
 */
export const WORDLIKE = 1 << 20;

/**
 * The results of parsing a column with one spelling. Each string is the first cell of that kind.
 */
export interface SpellingResult {
  /** The number of cells that it can parse. */
  count: number;
  /** The kinds of number among them, as `KIND` flags. */
  kinds: number;
  unread?: string;
  /** A parsed cell whose text differs from its normalised form. */
  respelt?: string;
  /** A cell that only this spelling can parse. */
  proof?: string;
  /** A cell that both spellings parse, to different values. */
  disputed?: string;
  /** A parsed cell with more digits than a float holds. */
  overlong?: string;
}

export interface CellProfile {
  /** The cells that are not blank. */
  count: number;
  booleans: number;
  readings: Record<DecimalMark | DateOrder, SpellingResult>;
}

export function newCellProfile(): CellProfile {
  const none = (): SpellingResult => ({ count: 0, kinds: 0 });
  return {
    count: 0,
    booleans: 0,
    readings: { ".": none(), ",": none(), dmy: none(), mdy: none() },
  };
}

export function booleanIn(cell: string): boolean | undefined {
  const word = cell.length <= 5 && cell.toLowerCase();
  return word === "true" ? true : word === "false" ? false : undefined;
}

const SHORT_NATURAL = /^(?:0|[1-9]\d{0,14})$/;
/** A decimal whose point cannot be a thousands separator, and whose digits all fit in a float. */
const SHORT_FRACTION = /^-?(?:0|[1-9]\d{0,6})\.(?:\d\d?|\d{4,8})$/;
const MAYBE_NUMBER = /^(?:[-+−]?[\d.,]|[-+]?inf|nan$)/i;
const MAYBE_DATE = /^(?:\d|[a-z]{3,9}\.? \d)/i;
const LONGEST_VALUE = 400;

/**
 * Copies the start of a cell for a message. A plain slice would keep a long source string alive.
 */
const example = (cell: string): string => [...cell.slice(0, 60)].join("");

function record(reading: SpellingResult, cell: string, own?: string, other?: string): void {
  if (own === undefined) return void (reading.unread ??= example(cell));
  reading.count++;
  if (other === undefined) reading.proof ??= example(cell);
  else if (other !== own) reading.disputed ??= example(cell);
}

function recordNumber(reading: SpellingResult, cell: string, own?: string, other?: string): void {
  record(reading, cell, own, other);
  if (own === undefined) return;
  if (own !== cell && /[^\d.eE+-]|\..*\./.test(cell) && /\d/.test(cell)) {
    reading.respelt ??= example(cell);
  }
  if (/^\D+$|^\d+e\d+$/i.test(own)) reading.kinds |= WORDLIKE;
  else if (isInteger(own)) reading.kinds |= kindOfInteger(BigInt(own));
  else {
    reading.kinds |= KIND.float;
    if (!fitsFloat(own)) reading.overlong ??= example(cell);
  }
}

function recordDate(reading: SpellingResult, cell: string, own?: string, other?: string): void {
  record(reading, cell, own, other);
  if (own && !cell.startsWith(own.slice(0, 10))) reading.respelt ??= example(cell);
}

/** Adds a cell that is trimmed and not blank. `codes` is as for `numberIn`. */
export function observeCell(profile: CellProfile, cell: string, codes = false): void {
  const { ".": point, ",": comma, dmy, mdy } = profile.readings;
  profile.count++;
  const isShort = cell.length <= LONGEST_VALUE;
  let isNumber = SHORT_NATURAL.test(cell);
  if (isNumber) {
    point.count++;
    comma.count++;
    point.kinds |= KIND.natural;
    comma.kinds |= KIND.natural;
  } else if ((isNumber = SHORT_FRACTION.test(cell))) {
    record(point, cell, cell);
    record(comma, cell);
    point.kinds |= KIND.float;
  } else {
    const may = isShort && MAYBE_NUMBER.test(cell);
    const byPoint = may ? numberIn(cell, ".", codes) : undefined;
    const byComma = may ? numberIn(cell, ",", codes) : undefined;
    recordNumber(point, cell, byPoint, byComma);
    recordNumber(comma, cell, byComma, byPoint);
    isNumber = (byPoint ?? byComma) !== undefined;
    if (!isNumber && booleanIn(cell) !== undefined) profile.booleans++;
  }
  const may = !isNumber && isShort && MAYBE_DATE.test(cell);
  const dayFirst = may ? dateIn(cell, "dmy") : undefined;
  const monthFirst = may ? dateIn(cell, "mdy") : undefined;
  recordDate(dmy, cell, dayFirst, monthFirst);
  recordDate(mdy, cell, monthFirst, dayFirst);
}

/** Merges `later` into `profile`, and returns `profile`. */
export function mergeCellProfiles(profile: CellProfile, later: CellProfile): CellProfile {
  profile.count += later.count;
  profile.booleans += later.booleans;
  for (const spelling of [...MARKS, ...ORDERS]) {
    const [a, b] = [profile.readings[spelling], later.readings[spelling]];
    profile.readings[spelling] = { ...b, ...a, count: a.count + b.count, kinds: a.kinds | b.kinds };
  }
  return profile;
}

/**
 * Returns the spelling that some column requires and fully matches. Returns `undefined` if no
 * column decides it, or if columns disagree.
 */
export function provenSpelling<S extends DecimalMark | DateOrder>(
  spellings: readonly S[],
  columns: Iterable<CellProfile>,
): S | undefined {
  const proven = new Set<S>();
  for (const { count, readings } of columns) {
    for (const spelling of spellings) {
      const { count: read, proof } = readings[spelling];
      // 1.100.200 is no evidence of a decimal comma.
      if (read === count && proof && (spelling !== "," || proof.includes(","))) {
        proven.add(spelling);
      }
    }
  }
  return proven.size === 1 ? [...proven][0] : undefined;
}
