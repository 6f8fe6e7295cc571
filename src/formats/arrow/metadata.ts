// Decodes Arrow's FlatBuffers with apache-arrow, through a buffer that checks its bounds.

import { MessageHeader, MetadataVersion, Schema } from "apache-arrow";
import { DictionaryBatch as StoredDictionary } from "apache-arrow/fb/dictionary-batch";
import { Endianness } from "apache-arrow/fb/endianness";
import { Footer as StoredFooter } from "apache-arrow/fb/footer";
import { Message as StoredMessage } from "apache-arrow/fb/message";
import { RecordBatch as StoredBatch } from "apache-arrow/fb/record-batch";
import { Schema as StoredSchema } from "apache-arrow/fb/schema";
import { DictionaryBatch, RecordBatch } from "apache-arrow/ipc/metadata/message";
import { ByteBuffer } from "flatbuffers";
import { messageOf } from "../../platform/errors.ts";
import { BadTable } from "../table.ts";

export type Header =
  | { kind: "schema"; schema: Schema }
  | { kind: "rows"; batch: RecordBatch }
  | { kind: "dictionary"; batch: RecordBatch; id: number; isDelta: boolean };

/**
 * Checks bounds. FlatBuffers reads zeros past the end of a buffer, so a corrupt length would
 * otherwise fill the heap with items.
 */
class CheckedBuffer extends ByteBuffer {
  override readInt32(offset: number): number {
    if (offset >= 0 && offset + 4 <= this.capacity()) return super.readInt32(offset);
    throw new Error("its metadata points outside itself");
  }
}

function decodeSchema(stored: StoredSchema, version: MetadataVersion): Schema {
  if (stored.endianness() !== Endianness.Little) {
    throw new BadTable("it is big-endian, which cannot be read. Write it again with pyarrow");
  }
  try {
    return Schema.decode(stored, new Map(), version);
  } catch (error) {
    const type = /^Unrecognized type: "([A-Z]\w+)"/.exec(messageOf(error))?.[1];
    if (!type) throw error;
    throw new BadTable(`a column has the type ${type}, which cannot be read. Cast it to another`);
  }
}

export function decodeMessage(bytes: Uint8Array): { header: Header; bodyLength: number } {
  const message = StoredMessage.getRootAsMessage(new CheckedBuffer(bytes));
  return { header: headerOf(message), bodyLength: Number(message.bodyLength()) };
}

function headerOf(message: StoredMessage): Header {
  const version = message.version();
  switch (message.headerType() as number) {
    case MessageHeader.Schema:
      return { kind: "schema", schema: decodeSchema(message.header(new StoredSchema()), version) };
    case MessageHeader.RecordBatch:
      return {
        kind: "rows",
        batch: RecordBatch.decode(message.header(new StoredBatch()), version),
      };
    case MessageHeader.DictionaryBatch: {
      const stored = message.header(new StoredDictionary());
      const { data: batch, id, isDelta } = DictionaryBatch.decode(stored, version);
      return { kind: "dictionary", batch, id, isDelta };
    }
    default:
      throw new Error("a message is not part of a table");
  }
}

/** A file's schema, and where its dictionaries and its batches of rows start. */
export function decodeFooter(
  bytes: Uint8Array,
): { schema: Schema; dictionaries: number[]; batches: number[] } {
  const footer = StoredFooter.getRootAsFooter(new CheckedBuffer(bytes));
  const [dictionaries, batches]: [number[], number[]] = [[], []];
  for (let i = 0; i < footer.dictionariesLength(); i++) {
    dictionaries.push(Number(footer.dictionaries(i)!.offset()));
  }
  for (let i = 0; i < footer.recordBatchesLength(); i++) {
    batches.push(Number(footer.recordBatches(i)!.offset()));
  }
  return { schema: decodeSchema(footer.schema()!, footer.version()), dictionaries, batches };
}
