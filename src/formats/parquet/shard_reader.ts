import { crc32 } from "node:zlib";
import type { ColumnMetaData, PageHeader } from "hyparquet";
import { parquetSchema } from "hyparquet/src/metadata.js";
import { messageOf, ShardlineError } from "../../platform/errors.ts";
import { KiB, quote } from "../../platform/text.ts";
import {
  ALL_RECORDS,
  damagedShard,
  overlaps,
  type ShardFormat,
  sizeOf,
  type WantedRecords,
  within,
} from "../shard_format.ts";
import type { TableFile } from "../table.ts";
import { ChunkPages, type ChunkPlace } from "./chunk_pages.ts";
import { readFooter } from "./footer.ts";
import { decodeDataPage, decodeDictionary } from "./page.ts";
import { leavesOf, type ParquetLeaf, shapeOf } from "./shape.ts";
import { checkSeal, DATA_COLUMN } from "./shard_seal.ts";

type Chunk = ChunkPlace & Pick<ColumnMetaData, "codec" | "encodings">;

interface Group {
  first: number;
  end: number;
  chunk: Chunk;
  /** The list of its data pages, built the first time that a read has to skip some. */
  pages?: { offset: number; first: number; rows: number }[];
}

interface Layout {
  leaf: ParquetLeaf;
  groups: Group[];
  numRecords: number;
  /** The checksum of all page headers, if the file has a seal (see `shard_seal.ts`). */
  headersCrc: number | undefined;
}

export const openParquetShard: ShardFormat["open"] = async (files) => {
  const file = { location: files.location, size: await sizeOf(files) };
  const layout = await readLayout(file);
  return {
    numRecords: layout.numRecords,
    read: (range = ALL_RECORDS) => readRecords(file, layout, range),
  };
};

async function readLayout(file: TableFile): Promise<Layout> {
  let byte = file.size;
  try {
    const metadata = await readFooter(file);
    byte = file.size - 8 - metadata.metadata_length;
    const headersCrc = await checkSeal(file, byte, metadata.created_by);
    const [leaf, other] = parquetSchema(metadata).children.flatMap((node) =>
      leavesOf(shapeOf(node))
    );
    const isData = leaf?.element.name === DATA_COLUMN && leaf.element.type === "BYTE_ARRAY";
    if (!isData || other || leaf.repetition > 0) {
      throw new Error(`it should have one binary column, ${quote(DATA_COLUMN)}`);
    }
    let numRecords = 0;
    const groups = metadata.row_groups.map(({ num_rows: rows, columns: [column] }) => {
      const chunk = column?.meta_data;
      if (chunk?.num_values !== rows) throw new Error("the row counts in its footer disagree");
      const { codec, encodings, dictionary_page_offset, data_page_offset, total_compressed_size } =
        chunk;
      // The rest is dropped, because statistics hold whole records.
      const kept = {
        codec,
        encodings,
        dictionary_page_offset,
        data_page_offset,
        total_compressed_size,
      };
      return { first: numRecords, end: numRecords += Number(rows), chunk: kept };
    });
    return { leaf, groups, numRecords, headersCrc };
  } catch (error) {
    if (error instanceof ShardlineError) throw error;
    throw damagedShard(file.location, { byte }, messageOf(error));
  }
}

async function* readRecords(
  file: TableFile,
  { leaf, groups, numRecords, headersCrc }: Layout,
  range: WantedRecords,
): AsyncGenerator<Uint8Array[]> {
  let crc = 0;
  let [byte, record] = [0, 0];
  try {
    for (const group of groups) {
      const { first, end, chunk } = group;
      if (!overlaps(first, end - first, range)) continue;
      const pages = new ChunkPages(file, chunk);
      [byte, record] = [pages.offset, first];
      const skips = range.only !== undefined || range.from > first;
      const listed = skips ? group.pages ??= await listPages(file, group) : undefined;
      const wanted = listed?.filter((page) => overlaps(page.first, page.rows, range)).reverse();
      let dictionary: ArrayLike<unknown> = [];
      while (record < Math.min(end, range.to)) {
        // A dictionary may come before the first data page.
        if (wanted && pages.offset >= listed![0]!.offset) {
          const next = wanted.pop();
          if (!next) break;
          pages.seek(next.offset);
          record = next.first;
        }
        byte = pages.offset;
        const { header, encoded } = await pages.header();
        crc = crc32(encoded, crc);
        if (header.type === "DICTIONARY_PAGE") {
          dictionary = decodeDictionary(header, await pages.contents(header), chunk.codec, leaf);
          continue;
        }
        const rows = rowsOf(header, chunk, end - record);
        const page = decodeDataPage(header, await pages.contents(header), chunk.codec, leaf);
        if (page.values.length !== rows) throw new Error("a record is null");
        const values = page.isIndexed
          ? Array.from(page.values, (index) => dictionary[index as number])
          : page.values as unknown[];
        if (values.includes(undefined)) throw new Error("a value is not in its dictionary");
        yield within(values as Uint8Array[], record, range);
        record += rows;
      }
    }
  } catch (error) {
    if (error instanceof ShardlineError) throw error;
    throw damagedShard(file.location, { byte, record }, messageOf(error));
  }
  if (range.only || range.from > 0 || range.to < numRecords || (headersCrc ?? crc) === crc) return;
  throw damagedShard(
    file.location,
    { byte },
    "the header of this page or of an earlier one is wrong",
  );
}

/** Reads every header, so that a wrong count in a skipped page cannot shift the record numbers. */
async function listPages(file: TableFile, { first, end, chunk }: Group): Promise<Group["pages"]> {
  const pages = new ChunkPages(file, chunk, KiB);
  const listed = [];
  for (let record = first; record < end;) {
    const { offset } = pages;
    const { header } = await pages.header();
    pages.skip(header);
    if (header.type === "DICTIONARY_PAGE") continue;
    const rows = rowsOf(header, chunk, end - record);
    listed.push({ offset, first: record, rows });
    record += rows;
  }
  if (!pages.done) throw new Error("its pages hold more records than its footer says");
  return listed;
}

function rowsOf(header: PageHeader, { encodings }: Chunk, most: number): number {
  const details = header.data_page_header_v2 ?? header.data_page_header;
  const isValid = details && details.num_values >= 0 && details.num_values <= most &&
    encodings.includes(details.encoding);
  if (isValid) return details.num_values;
  throw new Error("a page has no valid header");
}
