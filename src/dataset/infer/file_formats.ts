import { extname } from "node:path";
import type { ColumnType, ColumnTypes } from "../../data/column_type.ts";
import { headsValues, layoutOf, looksLikeData } from "../../formats/csv/layout.ts";
import { LAYOUT_OPTIONS } from "../../formats/csv/options.ts";
import { isArrow, isParquet } from "../../formats/table_magic.ts";
import { openText } from "../../formats/text/text_file.ts";
import { UsageError } from "../../platform/errors.ts";
import { displayPath, quote } from "../../platform/text.ts";
import { arrowColumns } from "../../sources/read_arrow.ts";
import { parquetColumns } from "../../sources/read_parquet.ts";
import { readRange } from "../../storage/bytes.ts";
import type { InputFile } from "../../storage/input_file.ts";
import { mapFiles } from "../../storage/many.ts";
import type { IngestOptions, InputFormat } from "./ingestion.ts";

export const UNWRAP_ADVICE =
  "If the rows are a list inside it, take that out first, as with jq -c '.data[]'";

/** Each open file holds its first bytes or its footer in memory, which may be megabytes. */
const FILES_AT_ONCE = 8;

const EXTENSIONS: [RegExp, InputFormat][] = [
  [/^\.(csv|tsv|tab|psv)$/, "csv"],
  [/^\.(jsonl|ndjson)$/, "jsonl"],
  [/^\.json$/, "json"],
  [/^\.(txt|text|log)$/, "text"],
  [/^\.(parquet|parq|pq)$/, "parquet"],
  [/^\.(arrows?|feather|ipc)$/, "arrow"],
  // Includes unsupported image formats, so that they cause an error instead of being skipped.
  [/^\.(jpe?g|jpe|jfif|png|gif|bmp|webp|tiff?|heic|avif)$/, "images"],
];

export function withoutCompression(name: string): string {
  return name.replace(/\.(gz|gzip|zstd?|bz2|xz)$/i, "");
}

export function formatByName(name: string): InputFormat | undefined {
  const extension = extname(withoutCompression(name)).toLowerCase();
  return EXTENSIONS.find(([pattern]) => pattern.test(extension))?.[1];
}

/** Detects a file's format from its contents, and from its name if the contents are ambiguous. */
export async function formatOf(
  file: InputFile,
  options: IngestOptions,
  notes: string[],
): Promise<InputFormat> {
  const stored = await readRange(file.location, 0, Math.min(file.size, 64));
  if (isParquet(stored)) return "parquet";
  if (isArrow(stored)) return "arrow";
  const named = formatByName(file.name);
  if (named === "images") return named;
  const text = await openText(file, options.encoding);
  if (named === undefined && text.head.subarray(0, 1024).includes(0)) {
    throw new UsageError(
      `Cannot build ${displayPath(file.location)}: it is not text, Parquet or Arrow. ` +
        "Unpack an archive first, or write a dataset with readArchive or readTfRecords",
    );
  }
  if (named === "csv" || named === "parquet" || named === "arrow") return named;
  const start = new TextDecoder().decode(text.head).trimStart();
  const isJson = named === "json" || named === "jsonl";
  if (start.startsWith("[") && (isJson || /^\[\s*\{/.test(start))) {
    return /^\[[^\n]*\]\s*\n\s*\[/.test(start) ? "jsonl" : "json";
  }
  if (isJson && /^\{\s*\n/.test(start)) {
    throw new UsageError(
      `Cannot build ${
        displayPath(file.location)
      }: it holds neither a JSON array nor one value on each line. ${UNWRAP_ADVICE}`,
    );
  }
  if (isJson || start.startsWith('{"')) return "jsonl";
  if (LAYOUT_OPTIONS.some((name) => options[name] !== undefined)) return "csv";

  // Reading prose as a table would lose its first line, so a .txt file is a table only if it has a
  // recognisable header.
  const [first, ...body] = layoutOf(text, options).sample;
  const isTable = body.length > 0 && first!.cells.length > 1 &&
    body.every(({ cells }) => cells.length === first!.cells.length);
  if (!isTable) return "text";
  const isCsv = named === undefined || (headsValues(first!, body) && !looksLikeData(first!, body));
  notes.push(
    `Took ${quote(file.name)} as ${
      isCsv ? "a table" : "lines of text"
    }. Set --input_format to "csv" or "text" to override that.`,
  );
  return isCsv ? "csv" : "text";
}

/** The delimiters of the first 50 files, which are enough to show whether all use the same one. */
export async function delimitersOf(
  files: readonly InputFile[],
  options: IngestOptions,
): Promise<string[]> {
  const found = await mapFiles(
    files[0]!.location,
    files.slice(0, 50),
    async (file) => layoutOf(await openText(file, options.encoding), options).delimiter,
    FILES_AT_ONCE,
  );
  return [...new Set(found)].map((code) => String.fromCharCode(code));
}

/**
 * Merges a column's declared types from two files. If they differ, only whether it holds floats is
 * kept, since everything else can be inferred from the values.
 */
function commonType(a: ColumnType, b: ColumnType | undefined): ColumnType {
  if (b === undefined || JSON.stringify(a) === JSON.stringify(b)) return a;
  if (typeof a === "object" && typeof b === "object") {
    if ("list" in a && "list" in b) return { list: commonType(a.list, b.list) };
    if ("fields" in a && "fields" in b) return { fields: commonColumns(a.fields, b.fields) };
  }
  return [a, b].some((type) => type === "float32" || type === "float64") ? "float64" : "text";
}

function commonColumns(earlier: ColumnTypes, later: ColumnTypes): ColumnTypes {
  const types = new Map(earlier);
  for (const [name, type] of later) types.set(name, commonType(type, types.get(name)));
  return [...types];
}

export async function declaredColumns(
  format: InputFormat,
  files: readonly InputFile[],
  { columns }: IngestOptions,
): Promise<ColumnTypes | undefined> {
  if (format !== "parquet" && format !== "arrow") return undefined;
  const columnsOf = format === "parquet" ? parquetColumns : arrowColumns;
  const each = await mapFiles(
    files[0]!.location,
    files,
    (file) => columnsOf(file, columns),
    FILES_AT_ONCE,
  );
  return each.reduce(commonColumns, []);
}
