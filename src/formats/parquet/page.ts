import type { CompressionCodec, Encoding, SchemaElement } from "hyparquet";
import { alpDecode } from "hyparquet/src/alp.js";
import { deltaBinaryUnpack, deltaByteArray, deltaLengthByteArray } from "hyparquet/src/delta.js";
import { byteStreamSplit } from "hyparquet/src/encoding.js";
import { readPlain } from "hyparquet/src/plain.js";
import type { DataReader, PageHeader } from "hyparquet";
import { type BlockCompression, expand } from "../compression/expand_block.ts";
import { BadTable } from "../table.ts";
import { readerOf, readRuns } from "./runs.ts";
import type { ParquetLeaf } from "./shape.ts";

export interface DataPage {
  /** The number of entries: values, nulls and empty lists. */
  length: number;
  /** Absent where every level is 0. */
  definitions?: Uint8Array;
  repetitions?: Uint8Array;
  /** The stored values, or their indices in the dictionary. */
  values: ArrayLike<unknown>;
  isIndexed: boolean;
}

const COMPRESSIONS: Partial<Record<CompressionCodec, BlockCompression>> = {
  SNAPPY: "snappy",
  GZIP: "gzip",
  BROTLI: "brotli",
  ZSTD: "zstd",
  LZ4: "legacyLz4",
  LZ4_RAW: "lz4Block",
};

function unsupported(what: string): BadTable {
  return new BadTable(`it uses ${what}, which cannot be read. Write it again without that`);
}

function expandPage(codec: CompressionCodec, bytes: Uint8Array, size: number): Uint8Array {
  if (codec === "UNCOMPRESSED") return bytes;
  const compression = COMPRESSIONS[codec];
  if (compression) return expand(compression, bytes, size);
  throw unsupported(`${codec ?? "an unknown"} compression`);
}

export function decodeDictionary(
  header: PageHeader,
  stored: Uint8Array,
  codec: CompressionCodec,
  { element }: ParquetLeaf,
): ArrayLike<unknown> {
  const bytes = expandPage(codec, stored, header.uncompressed_page_size);
  const count = header.dictionary_page_header!.num_values;
  if (!(count <= 8 * bytes.length)) throw new Error("a dictionary is longer than its page");
  return decodeValues(bytes, "PLAIN", count, element);
}

export function decodeDataPage(
  header: PageHeader,
  stored: Uint8Array,
  codec: CompressionCodec,
  leaf: ParquetLeaf,
): DataPage {
  const { data_page_header: v1, data_page_header_v2: v2, uncompressed_page_size: size } = header;
  const { num_values: length, encoding } = (v2 ?? v1)!;
  // Version 2 leaves the levels uncompressed, and has their sizes in the header.
  let rest = v2 ? stored : expandPage(codec, stored, size);
  const readLevels = (most: number, bytes?: number, how?: Encoding): Uint8Array | undefined => {
    if (!v2 && most === 0) return undefined;
    if (!v2 && how !== "RLE") throw unsupported(`${how} levels`);
    const [start, end] = v2 ? [0, bytes!] : [4, 4 + readerOf(rest).view.getUint32(0, true)];
    const runs = rest.subarray(start, end);
    rest = rest.subarray(end);
    return most > 0 ? readRuns(runs, 32 - Math.clz32(most), new Uint8Array(length)) : undefined;
  };
  const repetitions = readLevels(
    leaf.repetition,
    v2?.repetition_levels_byte_length,
    v1?.repetition_level_encoding,
  );
  const definitions = readLevels(
    leaf.definition,
    v2?.definition_levels_byte_length,
    v1?.definition_level_encoding,
  );
  if (v2?.is_compressed) rest = expandPage(codec, rest, size - (stored.length - rest.length));
  const count = definitions ? countOf(definitions, leaf.definition) : length;
  const values = decodeValues(rest, encoding, count, leaf.element);
  const isIndexed = count > 0 && encoding.endsWith("_DICTIONARY");
  return { length, definitions, repetitions, values, isIndexed };
}

export function countOf(levels: Uint8Array, level: number): number {
  let count = 0;
  for (let i = 0; i < levels.length; i++) if (levels[i] === level) count++;
  return count;
}

function decodeValues(
  bytes: Uint8Array,
  encoding: Encoding,
  count: number,
  element: SchemaElement,
): ArrayLike<unknown> {
  if (count === 0) return [];
  if (encoding === "RLE_DICTIONARY" || encoding === "PLAIN_DICTIONARY") {
    return readRuns(bytes.subarray(1), readerOf(bytes).view.getUint8(0), new Uint32Array(count));
  }
  if (encoding === "RLE" && element.type === "BOOLEAN") {
    return readRuns(bytes.subarray(4), 1, new Uint8Array(count));
  }
  const reader = readerOf(bytes);
  const values = readValues(reader, encoding, count, element);
  // The library makes views, which may reach into whatever follows the page. Only the padding
  // of the last block of deltas may be missing.
  if (reader.offset > bytes.length && encoding !== "DELTA_BINARY_PACKED") {
    throw new Error("the values go past their page");
  }
  return values;
}

function readValues(
  reader: DataReader,
  encoding: Encoding,
  count: number,
  { type, type_length: width }: SchemaElement,
): ArrayLike<unknown> {
  if (encoding === "PLAIN") {
    return type === "INT96"
      ? readPlain(reader, "FIXED_LEN_BYTE_ARRAY", count, 12)
      : readPlain(reader, type!, count, width);
  }
  if (encoding === "BYTE_STREAM_SPLIT") return byteStreamSplit(reader, count, type!, width);
  if (encoding === "ALP") return alpDecode(reader, count, type!);
  if (encoding === "DELTA_BINARY_PACKED" && (type === "INT32" || type === "INT64")) {
    const values = type === "INT32" ? new Int32Array(count) : new BigInt64Array(count);
    deltaBinaryUnpack(reader, count, values);
    return values;
  }
  if (encoding?.endsWith("_BYTE_ARRAY") && type?.endsWith("BYTE_ARRAY")) {
    const values: Uint8Array[] = [];
    const read = encoding === "DELTA_BYTE_ARRAY" ? deltaByteArray : deltaLengthByteArray;
    read(reader, count, values);
    return values;
  }
  throw unsupported(`${encoding ?? "an unknown"} encoding for ${type} values`);
}
