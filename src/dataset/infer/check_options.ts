import { isPlainObject } from "../../data/plain.ts";
import { ARRAYS } from "../../features/dtype.ts";
import { CELL_OPTIONS, checkColumns, checkCsvOptions } from "../../formats/csv/options.ts";
import { checkEncoding } from "../../formats/text/text_file.ts";
import { OWN_NAME } from "../../outputs/tfds/names.ts";
import { UsageError } from "../../platform/errors.ts";
import { checkChoice, expectValue } from "../../platform/options.ts";
import { quote } from "../../platform/text.ts";
import {
  flagOf,
  INGEST_OPTIONS,
  type IngestOptions,
  INPUT_FORMATS,
  type InputFormat,
} from "./ingestion.ts";

export function checkIngestOptions(options: IngestOptions): void {
  const { name, types = {}, splits, label } = options;
  checkCsvOptions("build", options);
  checkEncoding("build", options.encoding);
  checkColumns("build", options.key, "key");
  checkColumns("build", options.splitBy, "splitBy");
  checkChoice("--input_format", options.inputFormat, INPUT_FORMATS);
  expectValue(
    OWN_NAME.test(name ?? "a"),
    '--name is in lower case, such as "my_data_2"',
    name,
  );
  expectValue(typeof (label ?? "") === "string", "--label is one column", label);
  expectValue(isPlainObject(types), "types is an object", types);
  for (const [column, type] of Object.entries(types)) {
    checkChoice(`The type of ${quote(column)}`, type, [
      "text",
      "label",
      "date",
      "json",
      "string",
      ...Object.keys(ARRAYS),
    ]);
  }
  if (splits === undefined) {
    if (options.splitBy) {
      throw new UsageError("--split_by needs --splits, as in --splits train=90,test=10");
    }
    return;
  }
  expectValue(
    isPlainObject(splits) && Object.keys(splits).length > 0,
    "splits is an object of shares",
    splits,
  );
  for (const [split, share] of Object.entries(splits)) {
    expectValue(
      Number.isFinite(share) && share > 0,
      `The share of split ${quote(split)} is a number above 0`,
      share,
    );
  }
}

const ALWAYS = ["name", "splits", "splitBy", "inputFormat"];
const TABLES = [...ALWAYS, "types", "label", "key", "columns", ...CELL_OPTIONS];
const OPTIONS_BY_FORMAT: Record<InputFormat, readonly string[]> = {
  csv: INGEST_OPTIONS,
  jsonl: [...TABLES, "encoding"],
  json: [...TABLES, "encoding"],
  text: [...TABLES, "encoding"],
  parquet: TABLES,
  arrow: TABLES,
  images: ALWAYS,
};

/** Throws for an option that this input format would ignore. */
export function checkOptionsFit(options: IngestOptions, format: InputFormat): void {
  const ignored = INGEST_OPTIONS.find((name) =>
    options[name] !== undefined && !OPTIONS_BY_FORMAT[format].includes(name)
  );
  if (!ignored) return;
  throw new UsageError(
    `${
      flagOf(ignored)
    } has no meaning for ${format} input. If that is not the format, set --input_format`,
  );
}
