import { isPlainObject } from "../data/plain.ts";
import type { Collection } from "../engine/graph/collection.ts";
import type { ItemList } from "../engine/graph/source.ts";
import { matchColumns, mismatchWith } from "../formats/column_names.ts";
import { type CsvLayout, firstRow, layoutOf, looksLikeData } from "../formats/csv/layout.ts";
import {
  CELL_OPTIONS,
  type CellOptions,
  checkCsvOptions,
  type CsvLayoutOptions,
  LAYOUT_OPTIONS,
} from "../formats/csv/options.ts";
import { type CsvColumns, RowParser } from "../formats/csv/rows.ts";
import { columnReaders, CSV_TYPES, type CsvType, type CsvTypes } from "../formats/csv/types.ts";
import { BadText } from "../formats/text/bad_text.ts";
import { withLineNumber } from "../formats/text/record_parser.ts";
import { openText, type TextFile } from "../formats/text/text_file.ts";
import { UsageError } from "../platform/errors.ts";
import { checkChoice } from "../platform/options.ts";
import { describeValue, quote, quoteAll } from "../platform/text.ts";
import type { InputFile } from "../storage/input_file.ts";
import type { MaybeKeyed } from "./file_source.ts";
import type { FilePattern } from "./listing.ts";
import { type TextOptions, textSource } from "./text_source.ts";

/** Options of `readCsv`. */
export interface CsvOptions extends TextOptions, CsvLayoutOptions, CellOptions {
  /** Types for the columns that should not stay strings. A blank cell in them becomes `null`. */
  types?: Readonly<Record<string, CsvType>>;
}

/** A row with the named columns. Those without a type are strings. */
export type CsvRow<Column extends string, Types extends Record<string, CsvType>> =
  [keyof Types] extends [never] ? Record<Column, string>
    :
      & Record<Exclude<Column, keyof Types>, string>
      & { -readonly [Name in keyof Types]: CsvTypes[Types[Name]] | null };

interface Reference {
  file: InputFile;
  names: readonly string[];
}

type Note = (message: string) => void;

/**
 * The rows of CSV files, as objects by column name. A cell stays a string unless `types` names its
 * column. All files must have the same columns, in any order, unless `columns` picks some.
 */
export function readCsv<
  const Column extends string = string,
  const Keyed extends boolean = false,
  const Types extends Record<string, CsvType> = Record<never, CsvType>,
>(
  pattern: FilePattern,
  options?: CsvOptions & { columns?: readonly Column[]; keyed?: Keyed; types?: Types },
): Collection<MaybeKeyed<CsvRow<Column, Types>, Keyed>>;
export function readCsv(pattern: FilePattern, options: CsvOptions = {}): Collection<unknown> {
  checkCsvOptions("readCsv", options);
  const { types = {} } = options;
  if (!isPlainObject(types)) {
    throw new UsageError(`readCsv needs an object as types, but got ${describeValue(types)}`);
  }
  for (const [name, type] of Object.entries(types)) {
    checkChoice(`The type of ${quote(name)}`, type, CSV_TYPES);
  }

  const layouts = new WeakMap<TextFile, CsvLayout>();
  const layoutFor = (text: TextFile): CsvLayout =>
    layouts.get(text) ?? layouts.set(text, layoutOf(text, options)).get(text)!;

  /** The first file that has a row, against which the others are compared. */
  const references = new WeakMap<object, Reference>();
  async function referenceIn(files: ItemList<InputFile>): Promise<Reference> {
    if (references.has(files)) return references.get(files)!;
    for await (const file of files) {
      const text = await openText(file, options.encoding);
      const row = await firstRow(text, layoutFor(text));
      if (!row) continue;
      references.set(files, {
        file,
        names: uniqueNames(namesIn(row.cells, layoutFor(text), options), () => {}),
      });
      break;
    }
    return references.get(files)!;
  }

  return textSource("readCsv", pattern, options, {
    ownOptions: [...LAYOUT_OPTIONS, ...CELL_OPTIONS, "types"],
    separators(text) {
      const { newline, delimiter, quoting } = layoutFor(text);
      // Without quoting, rows are cut like lines.
      return quoting ? { newline, delimiter } : { newline };
    },
    async parser(text, firstLine, { items, note }) {
      const layout = layoutFor(text);
      layout.guesses.forEach(note);
      const row = await firstRow(text, layout);
      if (!row) return new RowParser(firstLine, layout, NO_ROWS);
      const reference = options.columns ? undefined : await referenceIn(items);
      try {
        return new RowParser(
          firstLine,
          layout,
          columnsOf(row, layout, options, { reference, note }),
        );
      } catch (error) {
        throw withLineNumber(error, text.file, row.line);
      }
    },
  });
}

const NO_ROWS = {
  names: [],
  places: [],
  width: 0,
  widest: 0,
  lastHeaderLine: Infinity,
  note() {},
  model: "",
};

/** The names of a table's cells, from its first row. */
function namesIn(
  cells: readonly string[],
  { sample }: CsvLayout,
  { header = true, columns }: CsvOptions,
): string[] {
  if (!header) return [...columns ?? cells.map(() => "")];
  const names = cells.map((cell) => cell.trim());
  const isUsed = (name: string, i: number): boolean =>
    name !== "" || sample.some((row) => row.cells[i]?.trim());
  return names.slice(0, names.findLastIndex(isUsed) + 1);
}

/** Gives a unique name to each column whose name is empty or a duplicate. */
function uniqueNames(names: readonly string[], note: Note): string[] {
  const [taken, seen] = [new Set(names), new Set<string>()];
  return names.map((name, i) => {
    if (name !== "" && !seen.has(name)) return seen.add(name), name;
    let fresh = name === "" ? `column_${i + 1}` : `${name}_2`;
    for (let n = 2; taken.has(fresh); n++) fresh = `${name || `column_${i + 1}`}_${n}`;
    taken.add(fresh);
    if (name !== "") note(`Several columns are named ${quote(name)}, so one is ${quote(fresh)}.`);
    return fresh;
  });
}

function columnsOf(
  first: { cells: string[]; line: number },
  layout: CsvLayout,
  options: CsvOptions,
  { reference, note }: { reference: Reference | undefined; note: Note },
): CsvColumns {
  const { columns, header = true, types = {} } = options;
  const { skipLines, spaced, sample } = layout;
  const body = sample.slice(header ? 1 : 0);
  const given = namesIn(first.cells, layout, options);
  const found = columns ? given : uniqueNames(given, note);
  if (
    options.header === undefined && !columns && looksLikeData(first, body)
  ) {
    note(
      `Took ${quoteAll(given, 3)} as the header, although it looks like data. ` +
        "If there is none, set header to false (--no_header).",
    );
  }
  const names = [...columns ?? reference!.names];
  const { places, fault } = matchColumns(found, names);
  if (reference && (!places || new Set(places).size !== found.length)) {
    throw new BadText(mismatchWith(reference, found) ?? fault!);
  }
  if (!places) throw new BadText(fault);

  // A typed column is named as in `types`, and is kept even if `columns` omits it.
  const typed = matchColumns(found, Object.keys(types));
  if (!typed.places) throw new BadText(typed.fault);
  for (const [i, name] of Object.keys(types).entries()) {
    const place = typed.places[i]!;
    const at = names.includes(name) ? names.indexOf(name) : columns ? -1 : places.indexOf(place);
    if (at >= 0) names[at] = name;
    else names.push(name), places.push(place);
  }
  const readers = typed.places.length === 0 ? undefined : columnReaders(
    names.map((name) => Object.hasOwn(types, name) ? types[name] : undefined),
    places.map((place) => body.map(({ cells }) => cells[place] ?? "")),
    options,
    note,
  );
  return {
    names,
    places,
    readers,
    spaced,
    note,
    model: `the ${header ? "header" : "first row"} on line ${first.line}`,
    width: found.length,
    // Data under a column without a name is dropped only if the user picked the columns.
    widest: columns && header ? first.cells.length : found.length,
    lastHeaderLine: header ? first.line : skipLines,
  };
}
