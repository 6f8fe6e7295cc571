// Datasets built from data files without code: the user's options, and what inspection finds.

import type { ColumnTypes } from "../../data/column_type.ts";
import type { NumericDtype } from "../../features/dtype.ts";
import {
  CELL_OPTIONS,
  type CellOptions,
  type CsvLayoutOptions,
  LAYOUT_OPTIONS,
} from "../../formats/csv/options.ts";
import { flagOf as plainFlagOf } from "../../platform/options.ts";
import type { Prefixes } from "./folders.ts";

export const INPUT_FORMATS = [
  "csv",
  "jsonl",
  "json",
  "text",
  "parquet",
  "arrow",
  "images",
] as const;
export type InputFormat = typeof INPUT_FORMATS[number];

/** The types that the user can set for a column. */
export type ColumnOverride = NumericDtype | "string" | "text" | "date" | "json" | "label";

/** Options of `build` for data files. Columns are matched without regard to case. */
export interface IngestOptions extends CsvLayoutOptions, CellOptions {
  /** The dataset's name. By default it is named after the file. */
  name?: string;
  /** Types that override the inferred ones, by column. */
  types?: Readonly<Record<string, ColumnOverride>>;
  /** A column to make a class label. */
  label?: string;
  /** The columns that identify a row. By default its number does. */
  key?: readonly string[];
  /** Divides the rows by a hash, in these proportions, as in `{ train: 90, test: 10 }`. */
  splits?: Readonly<Record<string, number>>;
  /** The columns to hash. By default those of `key`, or else all. */
  splitBy?: readonly string[];
  /** By default the files' names and contents decide. */
  inputFormat?: InputFormat;
  /** A label that `TextDecoder` knows. */
  encoding?: string;
}

export const INGEST_OPTIONS = [
  "name",
  "types",
  "label",
  "key",
  "splits",
  "splitBy",
  "inputFormat",
  "encoding",
  ...LAYOUT_OPTIONS,
  ...CELL_OPTIONS,
] as const satisfies (keyof IngestOptions)[];

export function flagOf(option: string): string {
  if (option === "header" || option === "quoting") return `--no_${option}`;
  return plainFlagOf(option);
}

/** What the driver learnt from the files' names and first bytes. It is JSON. */
export interface Ingestion {
  /** The file, folder or pattern. */
  input: string;
  format: InputFormat;
  info: { name: string; supervisedKeys?: [string, string] };
  options: IngestOptions;
  /**
   * The splits found in the files' names, each with its patterns. If none is found, all is "train".
   */
  parts: [split: string, patterns: string[]][];
  /** The column types that Parquet and Arrow files declare. */
  declared?: ColumnTypes;
  /** The delimiters that CSV files use. */
  delimiters?: string[];
  /** For images: the folder above them, each split's path below it, and the classes. */
  folders?: { root: string; prefixes: Prefixes; classes: string[] };
  notes: string[];
}

/** Removes step names from an error message, for a user who gave only files and wrote no steps. */
export function withoutSteps(message: string): string {
  return message.replace(/\n {2}in step .*/, "")
    .replace(/^Step "infer" failed on the combined result: /, "")
    .replace(/^Step "\w+" failed on /, "Cannot read ");
}
