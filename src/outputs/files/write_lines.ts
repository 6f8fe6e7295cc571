import { toJson } from "../../data/json.ts";
import type { Collection } from "../../engine/graph/collection.ts";
import { writeLinesTo } from "../../formats/text/write_lines.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { describeValue, quote } from "../../platform/text.ts";
import { checkWellFormed } from "../../platform/wasm/byte_writer.ts";
import type { FileLike } from "../../storage/file_handle.ts";
import { makeSink, type Sink, type SinkFormat, type SinkOptions } from "./sink.ts";

function lineFormat(extension: string, toLine: (element: unknown) => string): SinkFormat<string> {
  return {
    extension,
    start: () => ({ prepare: toLine }),
    write: (writer, _, lines) => writeLinesTo(writer, lines),
  };
}

function checkLine(line: unknown): string {
  if (typeof line !== "string") {
    throw new ShardlineError(`expected a string, but found ${describeValue(line)}`);
  }
  if (!/[\r\n]/.test(line)) return checkWellFormed(line);
  throw new ShardlineError(`${quote(line)} holds a line break. writeJsonl can keep it`);
}

/** Writes each string as a line of UTF-8. */
export function writeLines(
  collection: Collection<string>,
  folder: FileLike,
  options: SinkOptions = {},
): Sink {
  return makeSink(
    { name: "writeLines", collection, folder, options },
    lineFormat("txt", checkLine),
  );
}

/** Writes each element as a line of JSON. Bigints keep their digits. */
export function writeJsonl(
  collection: Collection<unknown>,
  folder: FileLike,
  options: SinkOptions = {},
): Sink {
  return makeSink({ name: "writeJsonl", collection, folder, options }, lineFormat("jsonl", toJson));
}
