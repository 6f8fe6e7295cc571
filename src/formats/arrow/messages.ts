// Finds the messages of an Arrow file or stream. apache-arrow's own readers cannot start in the
// middle, and cannot distinguish a truncated stream from a complete one.

import type { Schema } from "apache-arrow";
import { MiB } from "../../platform/text.ts";
import { readRange } from "../../storage/bytes.ts";
import { startsWith } from "../byte_reader.ts";
import { BadTable, type TableFile } from "../table.ts";
import { isArrow, isParquet, MAGIC_BYTES } from "../table_magic.ts";
import { decodeFooter, decodeMessage, type Header } from "./metadata.ts";

const FILE_MAGIC = "ARROW1";
const MAX_METADATA_BYTES = 256 * MiB;
/** The marker that precedes a message's length since Arrow 0.15. */
const CONTINUATION = -1;

export interface Message {
  header: Header;
  bodyAt: number;
  bodyLength: number;
  /** The position of the message after it. */
  next: number;
}

/** A position is a byte offset in a stream, and an index into the footer's lists in a file. */
export interface Messages {
  schema: Schema;
  first: number;
  end: number;
  /** "unmarked" is the end of a stream that has no end marker. */
  at(position: number): Promise<Message | "end" | "unmarked">;
}

const cutShort = (how: string): BadTable =>
  new BadTable(`it is cut short: ${how}. Copy or write it again`);

export async function openMessages(file: TableFile): Promise<Messages> {
  if (file.size === 0) throw new BadTable("it is empty");
  const head = await readRange(file.location, 0, Math.min(file.size, MAGIC_BYTES));
  if (startsWith(head, FILE_MAGIC)) return openFile(file);
  if (isArrow(head)) return openStream(file);
  if (isParquet(head)) throw new BadTable("it is a Parquet file, not Arrow. Use readParquet");
  if (startsWith(head, "FEA1")) {
    throw new BadTable("it is in version 1 of Feather. Write it again in version 2");
  }
  throw new BadTable("it is not an Arrow file or stream");
}

async function openFile(file: TableFile): Promise<Messages> {
  const { location, size } = file;
  const tailAt = size - 4 - FILE_MAGIC.length;
  const tail = tailAt >= MAGIC_BYTES && await readRange(location, tailAt, size - tailAt);
  if (!tail || !startsWith(tail.subarray(4), FILE_MAGIC)) {
    throw cutShort("its Arrow footer is missing");
  }
  const length = new DataView(tail.buffer).getUint32(0, true);
  if (length > Math.min(tailAt, MAX_METADATA_BYTES)) throw new Error("its footer is too long");
  const footer = decodeFooter(await readRange(location, tailAt - length, length));
  const offsets = footer.dictionaries.concat(footer.batches);
  return {
    schema: footer.schema,
    first: 0,
    end: offsets.length,
    async at(position) {
      if (position === offsets.length) return "end";
      const offset = offsets[position]!;
      const message = offset >= MAGIC_BYTES && offset < size && await readMessage(file, offset);
      const kind = position < footer.dictionaries.length ? "dictionary" : "rows";
      if (!message || !("header" in message) || message.header.kind !== kind) {
        throw new Error("its footer does not point at a batch");
      }
      return { ...message, next: position + 1 };
    },
  };
}

async function openStream(file: TableFile): Promise<Messages> {
  const first = await readMessage(file, 0);
  if (!("header" in first) || first.header.kind !== "schema") {
    throw new Error("it does not start with a schema");
  }
  return {
    schema: first.header.schema,
    first: first.next,
    end: file.size,
    async at(position) {
      if (position === file.size) return "unmarked";
      const message = await readMessage(file, position);
      if ("header" in message) return message;
      if (message.next === file.size) return "end";
      throw new BadTable("more data follows the end of its stream. Keep one stream in a file");
    },
  };
}

/** Reads all of a message but its body. An end marker has no header. */
async function readMessage(
  { location, size }: TableFile,
  offset: number,
): Promise<Message | { next: number }> {
  const need = (end: number): void => {
    if (end > size) throw cutShort("it ends inside a message");
  };
  need(offset + 8);
  const prefix = new DataView((await readRange(location, offset, 8)).buffer);
  const lengthAt = prefix.getInt32(0, true) === CONTINUATION ? 4 : 0;
  const [length, start] = [prefix.getUint32(lengthAt, true), offset + lengthAt + 4];
  if (length === 0) return { next: start };
  if (length > MAX_METADATA_BYTES) throw new Error("a message is too long");
  const bodyAt = start + length;
  need(bodyAt);
  const { header, bodyLength } = decodeMessage(await readRange(location, start, length));
  if (bodyLength < 0) throw new Error("a message has a negative length");
  need(bodyAt + bodyLength);
  return { header, bodyAt, bodyLength, next: bodyAt + bodyLength };
}
