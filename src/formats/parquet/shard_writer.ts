// hyparquet-writer encodes the headers and the footer. Its own writer gives pages no checksum and
// holds several copies of a row group, so the pages are laid out here.

import { crc32 } from "node:zlib";
import type { RowGroup } from "hyparquet";
import { ByteWriter } from "hyparquet-writer/src/bytewriter.js";
import { writePageHeader } from "hyparquet-writer/src/datapage.js";
import { writeMetadata } from "hyparquet-writer/src/metadata.js";
import { ShardlineError } from "../../platform/errors.ts";
import { displayPath, formatBytes, GiB, KiB, MiB } from "../../platform/text.ts";
import { writeWith } from "../../storage/bytes.ts";
import type { Writer } from "../../storage/store.ts";
import { type Compress, loadZstd } from "../compression/zstd_encoder.ts";
import type { ShardFormat } from "../shard_format.ts";
import { CREATED_BY, DATA_COLUMN, sealOf } from "./shard_seal.ts";

/** Fixed, because they determine the file's bytes. Reading one record decompresses one page. */
const [PAGE_BYTES, ROW_GROUP_BYTES] = [256 * KiB, 16 * MiB];
/** A page's size is a signed 32-bit number, also when zstd has made it a little larger. */
const MAX_RECORD = 2 * GiB - 32 * MiB;
const MAGIC = new TextEncoder().encode("PAR1");

export const writeParquetShard: ShardFormat["write"] = ({ location }, feed) =>
  writeWith(location, { durable: true }, async (writer) => {
    const file = new PagedFile(writer, await loadZstd());
    await writer.write(MAGIC);
    const page = new Page();
    await feed(async (records) => {
      for (const record of records) {
        if (page.add(record)) continue;
        await file.add(page.rows, [page.take()]);
        if (page.add(record)) continue;
        if (record.length > MAX_RECORD) {
          throw new ShardlineError(
            `Cannot write ${displayPath(location)}: a record has ${formatBytes(record.length)}, ` +
              `and the limit for Parquet is ${formatBytes(MAX_RECORD)}`,
          );
        }
        await file.add(1, [uint32(record.length), record]);
      }
    });
    await file.add(page.rows, [page.take()]);
    await file.finish();
  });

function uint32(value: number): Uint8Array {
  const bytes = new ByteWriter(4);
  bytes.appendUint32(value);
  return bytes.getBytes();
}

/**
 * The column is nullable, as TFDS's is, but has no nulls, so the levels are a single RLE run of 1s.
 */
function definitionLevels(rows: number): Uint8Array[] {
  const run = new ByteWriter(8);
  run.appendVarInt(2 * rows);
  run.appendUint8(1);
  return [uint32(run.offset), run.getBytes()];
}

/** Values in the plain encoding. */
class Page {
  rows = 0;
  readonly #bytes = new Uint8Array(PAGE_BYTES);
  readonly #view = new DataView(this.#bytes.buffer);
  #end = 0;

  /** Returns false if the record does not fit. */
  add(record: Uint8Array): boolean {
    if (this.#end + 4 + record.length > this.#bytes.length) return false;
    this.#view.setUint32(this.#end, record.length, true);
    this.#bytes.set(record, this.#end + 4);
    this.#end += 4 + record.length;
    this.rows++;
    return true;
  }

  /** Empties the page. The bytes are valid until the next `add`. */
  take(): Uint8Array {
    const bytes = this.#bytes.subarray(0, this.#end);
    this.rows = this.#end = 0;
    return bytes;
  }
}

interface Group {
  start: number;
  rows: number;
  stored: number;
  expanded: number;
}

class PagedFile {
  readonly #writer: Writer;
  readonly #compress: Compress;
  readonly #groups: Group[] = [];
  #at = MAGIC.length;
  #headersCrc = 0;

  constructor(writer: Writer, compress: Compress) {
    this.#writer = writer;
    this.#compress = compress;
  }

  async add(rows: number, values: Uint8Array[]): Promise<void> {
    if (rows === 0) return;
    const parts = [...definitionLevels(rows), ...values];
    const size = parts.reduce((sum, { length }) => sum + length, 0);
    const stored = this.#compress(...parts);
    const header = new ByteWriter();
    writePageHeader(header, {
      type: "DATA_PAGE",
      uncompressed_page_size: size,
      compressed_page_size: stored.length,
      crc: crc32(stored) | 0,
      data_page_header: {
        num_values: rows,
        encoding: "PLAIN",
        definition_level_encoding: "RLE",
        repetition_level_encoding: "RLE",
      },
    });
    this.#headersCrc = crc32(header.getBytes(), this.#headersCrc);
    await this.#writer.write(header.getBytes());
    await this.#writer.write(stored);

    let group = this.#groups.at(-1);
    if (!group || group.expanded + size > ROW_GROUP_BYTES) {
      this.#groups.push(group = { start: this.#at, rows: 0, stored: 0, expanded: 0 });
    }
    group.rows += rows;
    group.stored += header.offset + stored.length;
    group.expanded += header.offset + size;
    this.#at = group.start + group.stored;
  }

  async finish(): Promise<void> {
    const footer = new ByteWriter();
    writeMetadata(footer, {
      version: 1,
      created_by: CREATED_BY,
      schema: [
        { name: "schema", num_children: 1 },
        { name: DATA_COLUMN, type: "BYTE_ARRAY", repetition_type: "OPTIONAL" },
      ],
      num_rows: BigInt(this.#groups.reduce((sum, { rows }) => sum + rows, 0)),
      row_groups: this.#groups.map(describeGroup),
      metadata_length: 0,
    });
    footer.appendBytes(MAGIC);
    await this.#writer.write(sealOf(this.#headersCrc, footer.getBytes()));
    await this.#writer.write(footer.getBytes());
  }
}

function describeGroup({ start, rows, stored, expanded }: Group): RowGroup {
  return {
    num_rows: BigInt(rows),
    total_byte_size: BigInt(expanded),
    columns: [{
      file_offset: 0n,
      meta_data: {
        type: "BYTE_ARRAY",
        encodings: ["PLAIN", "RLE"],
        path_in_schema: [DATA_COLUMN],
        codec: "ZSTD",
        num_values: BigInt(rows),
        total_uncompressed_size: BigInt(expanded),
        total_compressed_size: BigInt(stored),
        data_page_offset: BigInt(start),
      },
    }],
  };
}
