import { Buffer } from "node:buffer";
import { isoText, toJson } from "../../data/json.ts";
import { MAX_COLUMNS, toRow } from "../../data/type_profile.ts";
import type { Collection } from "../../engine/graph/collection.ts";
import { checkColumns, checkDelimiter } from "../../formats/csv/options.ts";
import { csvLine, isFormula, quotedCell } from "../../formats/csv/quote.ts";
import { writeLinesTo } from "../../formats/text/write_lines.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { formatCount } from "../../platform/text.ts";
import { checkWellFormed } from "../../platform/wasm/byte_writer.ts";
import type { FileLike } from "../../storage/file_handle.ts";
import { makeSink, type Sink, type SinkOptions } from "./sink.ts";

/** Options of `writeCsv`. */
export interface WriteCsvOptions<Column extends string = string> extends SinkOptions {
  /** The columns to write. By default all that any row has, in the order of their appearance. */
  columns?: readonly Column[];
  /** One ASCII character. By default a comma. */
  delimiter?: string;
  /** Leaves text unescaped, even if a spreadsheet would run it as a formula. */
  keepFormulas?: boolean;
}

/** Matches cells that need no quoting and no further checks, which most are. */
const PLAIN = /^\w[^"\r\n,;\t\ud800-\udfff]*$/;
const ESCAPED = "writeCsv put ' before text that a spreadsheet would run as a formula. " +
  "{ keepFormulas: true } leaves it as it is.";

function textOf(value: unknown): string {
  if (value === null || value === undefined) return "";
  if (value instanceof Date) return isoText(value);
  if (value instanceof Uint8Array) return Buffer.from(value).toString("base64");
  return ["number", "bigint", "boolean"].includes(typeof value) ? String(value) : toJson(value);
}

/** Writes objects as rows of RFC 4180, with a header in each file. Nested values become JSON. */
export function writeCsv<T extends object>(
  collection: Collection<T>,
  folder: FileLike,
  options: WriteCsvOptions<NoInfer<keyof T & string>> = {},
): Sink {
  const { columns, delimiter = ",", keepFormulas = false } = options;
  checkColumns("writeCsv", columns);
  checkDelimiter("writeCsv", delimiter);
  const quoted = (text: string): string => quotedCell(text, delimiter);
  const needsEscape = (text: string): boolean => !keepFormulas && isFormula(text);
  const blank = Object.fromEntries((columns ?? []).map((name) => [name, ""]));
  const lineOf = (cells: string[]): string => csvLine(cells, delimiter);

  return makeSink<Record<string, string>, Set<string>, readonly string[]>(
    { name: "writeCsv", collection, folder, options },
    {
      extension: delimiter === "\t" ? "tsv" : "csv",
      ownOptions: ["columns", "delimiter", "keepFormulas"],
      start(note) {
        const names = new Set<string>();
        const cellOf = (value: unknown): string => {
          if (typeof value !== "string") return quoted(textOf(value));
          if (PLAIN.test(value) && !value.includes(delimiter)) return value;
          if (!needsEscape(checkWellFormed(value))) return quoted(value);
          note(ESCAPED);
          return quoted(`'${value}`);
        };
        return {
          prepare(element) {
            const row = toRow(element);
            const own = columns?.filter((name) => Object.hasOwn(row, name)) ?? Object.keys(row);
            const cells = (columns ? { ...blank } : { ...row }) as Record<string, string>;
            for (const name of own) cells[name] = cellOf(row[name]);
            for (const name of own) names.add(name);
            if (names.size <= MAX_COLUMNS) return cells;
            throw new ShardlineError(`the rows have more than ${formatCount(MAX_COLUMNS)} columns`);
          },
          summary: () => names,
        };
      },
      layout: (summaries) => columns ?? [...new Set(summaries.flatMap((names) => [...names]))],
      write: (writer, names, rows) =>
        writeLinesTo(writer, async (add) => {
          if (names.length > 0) {
            await add(lineOf(names.map((name) => quoted(needsEscape(name) ? `'${name}` : name))));
          }
          await rows((row) =>
            add(lineOf(names.map((name) => Object.hasOwn(row, name) ? row[name]! : "")))
          );
        }),
    },
  );
}
