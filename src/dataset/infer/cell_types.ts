// Decides what a column of text cells holds, from the profile of all of them.

import { KIND, numberTypeOf } from "../../data/type_profile.ts";
import type { NumericDtype } from "../../features/dtype.ts";
import { dateIn, type DateOrder } from "../../formats/csv/cells/dates.ts";
import { type DecimalMark, numberIn } from "../../formats/csv/cells/numbers.ts";
import {
  type CellProfile,
  MARKS,
  ORDERS,
  provenSpelling,
  WORDLIKE,
} from "../../formats/csv/cells/profile.ts";
import type { CellOptions } from "../../formats/csv/options.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { formatCount, quote, quoteAll } from "../../platform/text.ts";
import type { Ingestion } from "./ingestion.ts";

/** If a column must be text although at least this share of its cells are numbers, log a note. */
const MOSTLY = 0.5;

export class CellTypeInferrer {
  readonly #options: CellOptions;
  readonly #proven: CellOptions;
  readonly #notes: Set<string>;

  readonly #delimiters: readonly string[];
  /** For each decimal mark that was guessed, the columns and an example cell. */
  readonly #guesses = new Map<DecimalMark, { columns: Set<string>; example: string }>();

  /**
   * `columns` are all of the table's columns, since one column can reveal the format of another.
   */
  constructor(columns: CellProfile[], { options, delimiters = [] }: Ingestion, notes: Set<string>) {
    this.#delimiters = delimiters;
    this.#options = options;
    this.#proven = {
      decimal: provenSpelling(MARKS, columns),
      dateOrder: provenSpelling(ORDERS, columns),
    };
    this.#notes = notes;
  }

  /** Picks the format that parses more cells. On an ambiguous tie, the other columns decide. */
  #spelling<S extends DecimalMark | DateOrder>(
    [first, second]: readonly [S, S],
    { readings }: CellProfile,
    proven: S | undefined,
  ): S | undefined {
    const lead = readings[first].count - readings[second].count;
    if (lead !== 0) return lead > 0 ? first : second;
    return readings[first].disputed ? proven : first;
  }

  /** Decides the decimal mark of a column's numbers. */
  mark(column: string, cells: CellProfile): DecimalMark {
    if (this.#options.decimal) return this.#options.decimal;
    const { disputed } = cells.readings["."];
    const found = this.#spelling(MARKS, cells, this.#proven.decimal);
    // 1.234 is a decimal fraction in a comma-delimited file, but files with semicolons usually have
    // decimal commas.
    const unclear = found
      ? found === "," && disputed?.includes(".") && this.#delimiters.includes(",")
      : disputed!.includes(",") || this.#delimiters.includes(";");
    if (unclear) {
      throw new ShardlineError(
        `Cannot tell whether ${quote(disputed!)} in column ${quote(column)} is ` +
          `${numberIn(disputed!, ".")} or ${numberIn(disputed!, ",")}. ` +
          `Set --decimal to "." or ",", or keep it with --types ${quote(`${column}=text`)}`,
      );
    }
    const mark = found ?? ".";
    const { respelt } = cells.readings[mark];
    const example = cells.readings[mark].disputed ?? respelt;
    if (example && (respelt || !found)) {
      if (!this.#guesses.has(mark)) this.#guesses.set(mark, { columns: new Set(), example });
      this.#guesses.get(mark)!.columns.add(column);
    }
    return mark;
  }

  /** Adds a note for each guessed decimal mark. Call it after all columns are decided. */
  noteMarks(): void {
    for (const [mark, { columns, example }] of this.#guesses) {
      this.#notes.add(
        `Took ${quote(mark)} as the decimal mark in ${quoteAll([...columns], 5)}, so ${
          quote(example)
        } ` +
          `is ${numberIn(example, mark, true)}. Set --decimal or --types to override that.`,
      );
    }
  }

  /** Decides the order of day and month in a column's dates. */
  order(column: string, cells: CellProfile): DateOrder {
    const order = this.#options.dateOrder ?? this.#spelling(ORDERS, cells, this.#proven.dateOrder);
    if (!order) {
      const cell = cells.readings.dmy.disputed!;
      throw new ShardlineError(
        `Cannot tell whether ${quote(cell)} in column ${quote(column)} is ` +
          `${dateIn(cell, "dmy")} or ${dateIn(cell, "mdy")}. ` +
          `Set --date_order to dmy or mdy, or keep it with --types ${quote(`${column}=text`)}`,
      );
    }
    const { respelt } = cells.readings[order];
    if (respelt) {
      this.#notes.add(
        `Took column ${quote(column)} as dates, so ${quote(respelt)} is ${
          dateIn(respelt, order)
        }. ` +
          "Set --date_order or --types to override that.",
      );
    }
    return order;
  }

  /** The narrowest type that preserves every cell's value. */
  typeOf(column: string, cells: CellProfile): NumericDtype | "text" | "date" {
    const { count, booleans, readings } = cells;
    if (count === 0) return "text";
    if (booleans === count) return "bool";
    const { decimal, dateOrder } = this.#options;
    const readsAll = (spelling: DecimalMark | DateOrder): boolean =>
      readings[spelling].count === count;
    // Without a comma anywhere, 1.100.200 is not a number.
    const commaFits = this.#proven.decimal === "," || readings[","].proof?.includes(",") ||
      readings[","].disputed !== undefined;
    const marks = decimal ? [decimal] : MARKS.filter((mark) => mark === "." || commaFits);
    if (marks.some(readsAll)) {
      const { kinds, overlong } = readings[this.mark(column, cells)];
      if (kinds === WORDLIKE) return "text";
      const dtype = numberTypeOf(kinds & WORDLIKE ? kinds & ~WORDLIKE | KIND.float : kinds);
      if (dtype && !overlong) return dtype;
      return this.#keep(
        column,
        `no type of number holds all digits of ${overlong ? quote(overlong) : "its integers"}`,
        "float64",
      );
    }
    const dates = (dateOrder ? [dateOrder] : ORDERS).filter(readsAll);
    // Dates that are already in ISO 8601 are kept as they are written.
    if (dates.length > 0) return readings[dates[0]!].respelt ? "date" : "text";
    const nearest = [...marks, ...ORDERS].map((spelling) => ({ spelling, ...readings[spelling] }))
      .reduce((best, other) => other.count > best.count ? other : best);
    const isDate = nearest.spelling.length > 1;
    if (
      nearest.count < MOSTLY * count || (isDate && !nearest.respelt) || nearest.unread === undefined
    ) return "text";
    const isCode = !isDate && numberIn(nearest.unread, ".", true) !== undefined;
    if (isCode) return "text";
    return this.#keep(
      column,
      `${formatCount(count - nearest.count)} of its ${formatCount(count)} cells, such as ` +
        `${quote(nearest.unread)}, cannot be read as ${isDate ? "dates" : "numbers"}`,
    );
  }

  #keep(column: string, reason: string, rounding?: string): "text" {
    const advice = rounding
      ? `--types ${quote(`${column}=${rounding}`)} would round them`
      : "If such a word stands for a missing value, name it with --missing";
    this.#notes.add(`Column ${quote(column)} is text, because ${reason}. ${advice}.`);
    return "text";
  }
}
