// What the cells of a column of text could be read as. Numbers and dates can each be spelt in two
// ways, so both are tried on every cell, and the cells together settle which one holds.

import { KIND, kindOfInteger } from "../../../data/survey.ts";
import { dateIn, type DateOrder } from "./dates.ts";
import { type DecimalMark, fitsFloat, isInteger, numberIn } from "./numbers.ts";

export const MARKS = [".", ","] as const;
export const ORDERS = ["dmy", "mdy"] as const;

/** Beside the kinds of `KIND`: a word such as NaN or 12E3, which is a float only among numbers. */
export const WORDLIKE = 1 << 20;

/** How one spelling fares. Each text is the first cell of its kind. */
export interface Reading {
  /** The cells that it reads. */
  count: number;
  /** Their kinds of number. */
  kinds: number;
  unread?: string;
  /** Read, but written otherwise than the result is. */
  respelt?: string;
  /** Read, and not by the other spelling. */
  proof?: string;
  /** Read, and by the other spelling as something else. */
  disputed?: string;
  /** Read, but with more digits than a float holds. */
  overlong?: string;
}

export interface CellSurvey {
  /** The cells that are not blank. */
  count: number;
  booleans: number;
  readings: Record<DecimalMark | DateOrder, Reading>;
}

export function newCellSurvey(): CellSurvey {
  const none = (): Reading => ({ count: 0, kinds: 0 });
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
/** Its point cannot be one that groups thousands, and a float holds all its digits. */
const SHORT_FRACTION = /^-?(?:0|[1-9]\d{0,6})\.(?:\d\d?|\d{4,8})$/;
const MAYBE_NUMBER = /^(?:[-+−]?[\d.,]|[-+]?inf|nan$)/i;
const MAYBE_DATE = /^(?:\d|[a-z]{3,9}\.? \d)/i;
const LONGEST_VALUE = 400;

/** An example for a message. It must not keep a long text alive. */
const example = (cell: string): string => [...cell.slice(0, 60)].join("");

function record(reading: Reading, cell: string, own?: string, other?: string): void {
  if (own === undefined) return void (reading.unread ??= example(cell));
  reading.count++;
  if (other === undefined) reading.proof ??= example(cell);
  else if (other !== own) reading.disputed ??= example(cell);
}

function recordNumber(reading: Reading, cell: string, own?: string, other?: string): void {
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

function recordDate(reading: Reading, cell: string, own?: string, other?: string): void {
  record(reading, cell, own, other);
  if (own && !cell.startsWith(own.slice(0, 10))) reading.respelt ??= example(cell);
}

/** Adds a cell that is trimmed and not blank. `codes` is as for `numberIn`. */
export function observeCell(survey: CellSurvey, cell: string, codes = false): void {
  const { ".": point, ",": comma, dmy, mdy } = survey.readings;
  survey.count++;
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
    if (!isNumber && booleanIn(cell) !== undefined) survey.booleans++;
  }
  const may = !isNumber && isShort && MAYBE_DATE.test(cell);
  const dayFirst = may ? dateIn(cell, "dmy") : undefined;
  const monthFirst = may ? dateIn(cell, "mdy") : undefined;
  recordDate(dmy, cell, dayFirst, monthFirst);
  recordDate(mdy, cell, monthFirst, dayFirst);
}

/** Adds `later` to `survey`, and returns that. */
export function mergeCellSurveys(survey: CellSurvey, later: CellSurvey): CellSurvey {
  survey.count += later.count;
  survey.booleans += later.booleans;
  for (const spelling of [...MARKS, ...ORDERS]) {
    const [a, b] = [survey.readings[spelling], later.readings[spelling]];
    survey.readings[spelling] = { ...b, ...a, count: a.count + b.count, kinds: a.kinds | b.kinds };
  }
  return survey;
}

/** The one of two spellings that whole columns prove, unless others prove the other too. */
export function provenSpelling<S extends DecimalMark | DateOrder>(
  spellings: readonly S[],
  columns: Iterable<CellSurvey>,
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
