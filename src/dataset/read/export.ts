// Examples as a stream of bytes, for `cat` and the server.

import { Buffer } from "node:buffer";
import type { Example } from "../../features/decoder.ts";
import { UsageError } from "../../platform/errors.ts";
import { checkChoice } from "../../platform/options.ts";
import { KiB } from "../../platform/text.ts";
import type { Dataset } from "./dataset.ts";
import { toJson } from "./example_json.ts";
import { csvFormat } from "./export/csv.ts";
import type { ReadOptions } from "./options.ts";
import type { DatasetReader } from "./reader.ts";

const MEDIA_TYPES = {
  jsonl: "application/jsonl; charset=utf-8",
  csv: "text/csv; charset=utf-8",
  arrow: "application/vnd.apache.arrow.stream",
};

const CHUNK_LENGTH = 64 * KiB;

export interface ExportOptions extends ReadOptions {
  format?: keyof typeof MEDIA_TYPES;
  /** The rows in a record batch of Arrow. */
  batchSize?: number;
  /** Leaves text in CSV unescaped, even if a spreadsheet would run it as a formula. */
  keepFormulas?: boolean;
}

export interface Export {
  mediaType: string;
  numExamples: number;
  /** Nothing is read until the first chunk is requested. */
  chunks: AsyncGenerator<Uint8Array>;
}

export function exportExamples(dataset: Dataset, options: ExportOptions): Export {
  const { format = "jsonl", batchSize, keepFormulas = false, ...readOptions } = options;
  checkChoice("format", format, Object.keys(MEDIA_TYPES));
  if (batchSize !== undefined && format !== "arrow") {
    throw new UsageError("batch_size is only for the format arrow");
  }
  const reader = dataset.read(readOptions) as DatasetReader;
  const { features, layout, numExamples } = reader;
  let chunks;
  if (format === "arrow") {
    const batches = reader.arrow(batchSize);
    chunks = (async function* () {
      yield* (await import("./export/arrow_stream.ts")).arrowStream(layout, batches);
    })();
  } else if (format === "csv") {
    const { header, lineOf } = csvFormat(features, keepFormulas);
    chunks = linesOf(reader, lineOf, `${header}\n`);
  } else chunks = linesOf(reader, (example) => toJson(example, features));
  return { mediaType: MEDIA_TYPES[format], numExamples, chunks };
}

async function* linesOf(
  examples: AsyncIterable<Example>,
  lineOf: (example: Example) => string,
  header = "",
): AsyncGenerator<Uint8Array> {
  let lines = "";
  const take = (): Uint8Array => {
    const chunk = Buffer.from(header + lines);
    header = lines = "";
    return chunk;
  };
  try {
    for await (const example of examples) {
      lines += `${lineOf(example)}\n`;
      if (lines.length >= CHUNK_LENGTH) yield take();
    }
  } catch (error) {
    // The examples before a damaged record are valid.
    if (lines) yield take();
    throw error;
  }
  if (header || lines) yield take();
}
