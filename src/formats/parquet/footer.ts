import type { FileMetaData } from "hyparquet";
import { parquetMetadata } from "hyparquet/src/metadata.js";
import { readRange } from "../../storage/bytes.ts";
import { startsWith } from "../byte_reader.ts";
import { BadTable, type TableFile } from "../table.ts";
import { isArrow, MAGIC_BYTES } from "../table_magic.ts";

/** The size of the file's tail: the footer's length and the magic number. */
const TAIL_BYTES = 8;

export async function readFooter({ location, size }: TableFile): Promise<FileMetaData> {
  if (size === 0) throw new BadTable("it is empty");
  const head = await readRange(location, 0, Math.min(size, MAGIC_BYTES));
  if (startsWith(head, "PARE")) throw new BadTable("it is encrypted. Decrypt it first");
  if (isArrow(head)) throw new BadTable("it is an Arrow file, not Parquet. Use readArrow");
  if (!startsWith(head, "PAR1")) {
    throw new BadTable('it is not a Parquet file, which would start with "PAR1"');
  }
  const room = size - 4 - TAIL_BYTES;
  const tail = room >= 0 && await readRange(location, size - TAIL_BYTES, TAIL_BYTES);
  if (!tail || !startsWith(tail.subarray(4), "PAR1")) {
    throw new BadTable("it is cut short: its Parquet footer is missing. Copy or write it again");
  }
  const length = new DataView(tail.buffer).getUint32(0, true);
  if (length > room) throw new Error("its footer is longer than the file");
  const footer = await readRange(location, size - TAIL_BYTES - length, length + TAIL_BYTES);
  const metadata = parquetMetadata(footer.buffer, { geoparquet: false });
  const counts = metadata.row_groups.map((group) => group.num_rows);
  const rows = counts.reduce((sum, count) => sum + count, 0n);
  // Some old writers leave the total at 0.
  if (counts.some((count) => count < 0n) || (metadata.num_rows !== rows && metadata.num_rows)) {
    throw new Error("the row counts in its footer disagree");
  }
  return metadata;
}
