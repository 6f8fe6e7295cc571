import { UsageError } from "../../platform/errors.ts";
import { checkChoice, checkCount } from "../../platform/options.ts";
import { describeValue } from "../../platform/text.ts";
import type { DateOrder } from "./cells/dates.ts";
import type { DecimalMark } from "./cells/numbers.ts";
import { MARKS, ORDERS } from "./cells/profile.ts";

/** How the rows and cells of a CSV file are laid out. Each is guessed unless it is given. */
export interface CsvLayoutOptions {
  /** The columns to keep, which every file must have. Case and outer spaces are ignored. */
  columns?: readonly string[];
  /** `false` if the files have no header row. `columns` then names the cells in order. */
  header?: boolean;
  /** How many lines come before the header, or before the data if there is none. */
  skipLines?: number;
  /** One ASCII character. */
  delimiter?: string;
  /** `false` if quotes are ordinary text, as in most tab-separated files. */
  quoting?: boolean;
}

/** How values are spelt in cells. */
export interface CellOptions {
  /** The decimal separator. */
  decimal?: DecimalMark;
  /** Whether 01/02/2024 has its day or its month first. */
  dateOrder?: DateOrder;
  /** Words that stand for a missing value, as a blank does. There are none by default. */
  missing?: readonly string[];
}

export const LAYOUT_OPTIONS = ["columns", "header", "skipLines", "delimiter", "quoting"] as const;
export const CELL_OPTIONS = ["decimal", "dateOrder", "missing"] as const;

export function checkDelimiter(owner: string, delimiter: unknown): void {
  if (delimiter === undefined) return;
  if (typeof delimiter === "string" && /^(?!["\r\n])\p{ASCII}$/u.test(delimiter)) return;
  throw new UsageError(
    `${owner} needs one ASCII character as delimiter, but got ${describeValue(delimiter)}`,
  );
}

export function checkColumns(owner: string, names: unknown, option = "columns"): void {
  if (names === undefined) return;
  if (Array.isArray(names) && names.every((name) => typeof name === "string")) return;
  throw new UsageError(
    `${owner} needs an array of strings as ${option}, but got ${describeValue(names)}`,
  );
}

export function checkCsvOptions(owner: string, options: CsvLayoutOptions & CellOptions): void {
  checkDelimiter(owner, options.delimiter);
  checkColumns(owner, options.columns);
  checkColumns(owner, options.missing, "missing");
  checkCount("skipLines", options.skipLines, 0);
  checkChoice("decimal", options.decimal, MARKS);
  checkChoice("dateOrder", options.dateOrder, ORDERS);
}
