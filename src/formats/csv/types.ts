// Parses the cells of `readCsv`'s typed columns. Because it streams, the spelling of numbers and
// dates is inferred from a file's first rows only. A later cell that is still ambiguous is an
// error.

import { quote } from "../../platform/text.ts";
import { dateIn, type DateOrder, toDate } from "./cells/dates.ts";
import { type DecimalMark, isInteger, numberIn, plainNumber, toInteger } from "./cells/numbers.ts";
import {
  booleanIn,
  MARKS,
  newCellProfile,
  observeCell,
  ORDERS,
  provenSpelling,
} from "./cells/profile.ts";
import type { CellOptions } from "./options.ts";

/** What a cell of each type becomes. */
export interface CsvTypes {
  text: string;
  number: number;
  integer: number;
  bigint: bigint;
  boolean: boolean;
  date: Date;
}

/** What the cells of a CSV column are read as. "integer" gives a number, and "date" a `Date`. */
export type CsvType = keyof CsvTypes;

export const CSV_TYPES: readonly CsvType[] = [
  "text",
  "number",
  "integer",
  "bigint",
  "boolean",
  "date",
];

export const SET_DECIMAL = 'Set decimal (--decimal) to "." or ","';
export const SET_DATE_ORDER = 'Set dateOrder (--date_order) to "dmy" or "mdy"';

/** A cell does not match its column's type. The message is written to follow the cell's text. */
export class BadCell extends Error {}

function refuse(reason: string): never {
  throw new BadCell(reason);
}

function numberText(cell: string, mark: DecimalMark | undefined): string {
  const number = numberIn(cell, mark ?? ".", true);
  if (number !== undefined && (mark || !cell.includes(","))) return number;
  const other = numberIn(cell, mark === "," ? "." : ",", true);
  if (other === undefined) return number ?? refuse("is not a number");
  return refuse(
    `${number ? `could be ${number} or ${other}` : "has the other decimal mark"}. ${SET_DECIMAL}`,
  );
}

function integerIn(cell: string, mark: DecimalMark | undefined): number | bigint {
  const digits = numberText(cell, mark).replace(/\.0+$/, "");
  return isInteger(digits) ? toInteger(digits) : refuse("is not an integer");
}

export function dateText(cell: string, order: DateOrder | undefined): string {
  const [own, other] = order === "mdy" ? ORDERS.toReversed() : ORDERS;
  const date = dateIn(cell, own!);
  if (date && order) return date;
  const otherwise = dateIn(cell, other!);
  if (!date && !otherwise) refuse("is not a date");
  if (order) refuse(`has its day and month the other way round. ${SET_DATE_ORDER}`);
  if (date && otherwise && date !== otherwise) {
    refuse(`could be ${date} or ${otherwise}. ${SET_DATE_ORDER}`);
  }
  return (date ?? otherwise)!;
}

/** Reads a cell that is trimmed and not blank, or throws `BadCell`. */
export function cellReader(
  type: Exclude<CsvType, "text">,
  { decimal, dateOrder }: CellOptions,
): (cell: string) => unknown {
  switch (type) {
    case "number":
      return (cell) => {
        const text = numberText(cell, decimal);
        const number = Number(text);
        const rounded = Math.abs(number) > 2 ** 53 - 1 &&
          (isInteger(text)
            ? !Number.isFinite(number) || BigInt(number) !== BigInt(text)
            : /\d/.test(text) && !Number.isFinite(number));
        return rounded ? refuse("is too large for a float to hold exactly") : number;
      };
    case "integer":
      return (cell) => {
        const integer = integerIn(cell, decimal);
        return typeof integer === "number"
          ? integer
          : refuse('is beyond 2^53. Use the type "bigint"');
      };
    case "bigint":
      return (cell) => BigInt(integerIn(cell, decimal));
    case "boolean":
      return (cell) =>
        cell === "1" || (cell !== "0" && (booleanIn(cell) ?? refuse("is not true, false, 1 or 0")));
    case "date":
      return (cell) => toDate(dateText(cell, dateOrder));
  }
}

/** Creates a cell parser for each typed column. `samples` has the first cells of each column. */
export function columnReaders(
  types: readonly (CsvType | undefined)[],
  samples: readonly string[][],
  options: CellOptions,
  note: (message: string) => void,
): (((cell: string) => unknown) | undefined)[] {
  const missing = ["", ...options.missing ?? []];
  const profiles = samples.filter((_, i) => types[i] && types[i] !== "text").map((cells) => {
    const profile = newCellProfile();
    for (const cell of cells) {
      if (!missing.includes(cell.trim())) observeCell(profile, cell.trim(), true);
    }
    return profile;
  });
  const {
    decimal = provenSpelling(MARKS, profiles),
    dateOrder = provenSpelling(ORDERS, profiles),
  } = options;
  if (decimal === "," && !options.decimal) {
    note(`Took "," as the decimal mark. ${SET_DECIMAL} to override that.`);
  }
  if (dateOrder && !options.dateOrder) {
    note(`Took ${quote(dateOrder)} as the order of dates. ${SET_DATE_ORDER} to override that.`);
  }
  return types.map((type) => {
    if (type === undefined) return undefined;
    if (type === "text") return (cell) => missing.includes(cell.trim()) ? null : cell;
    const read = cellReader(type, { decimal, dateOrder });
    const readAny = (cell: string): unknown =>
      missing.includes(cell = cell.trim()) ? null : read(cell);
    const mayBePlain = (type === "number" || type === "integer") &&
      missing.every((word) => Number.isNaN(plainNumber(word, true)));
    if (!mayBePlain) return readAny;
    const point = type === "number" && decimal !== ",";
    return (cell) => {
      const number = plainNumber(cell, point);
      // An integer has no negative zero.
      return Number.isNaN(number) || Object.is(number, -0) ? readAny(cell) : number;
    };
  });
}
