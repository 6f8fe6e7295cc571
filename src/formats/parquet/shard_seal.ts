// Parquet's checksums cover only the contents of pages. Our shards add a "seal": a checksum of the
// page headers and the footer. It is stored just before the footer, where other readers ignore it.

import { Buffer } from "node:buffer";
import { crc32 } from "node:zlib";
import { readRange } from "../../storage/bytes.ts";
import { startsWith } from "../byte_reader.ts";
import type { TableFile } from "../table.ts";

export const DATA_COLUMN = "data";
/** The writer's name in the footer, which ends with the seal's version. */
export const CREATED_BY = "shardline shard 1";
const MAGIC = "SLS1";
const SEAL_BYTES = 12;

/** `footer` is the bytes from the start of the footer to the end of the file. */
export function sealOf(headersCrc: number, footer: Uint8Array): Uint8Array {
  const seal = Buffer.alloc(SEAL_BYTES, MAGIC);
  seal.writeUInt32LE(headersCrc, 4);
  seal.writeUInt32LE(crc32(footer, headersCrc), 8);
  return seal;
}

/**
 * Verifies the footer of a sealed file, and returns the checksum of its page headers. A file counts
 * as sealed if it has our writer's name or the seal's magic number, since either may be damaged.
 */
export async function checkSeal(
  { location, size }: TableFile,
  footerAt: number,
  createdBy: string | undefined,
): Promise<number | undefined> {
  if (footerAt < SEAL_BYTES) return undefined;
  const seal = Buffer.from((await readRange(location, footerAt - SEAL_BYTES, SEAL_BYTES)).buffer);
  const isOurs = createdBy === CREATED_BY;
  if (!isOurs && !startsWith(seal, MAGIC)) return undefined;
  const headersCrc = seal.readUInt32LE(4);
  if (seal.equals(sealOf(headersCrc, await readRange(location, footerAt, size - footerAt)))) {
    return headersCrc;
  }
  throw new Error("the checksum of its footer is wrong");
}
