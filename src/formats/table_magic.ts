// Detects Parquet and Arrow from a file's first bytes, without loading their libraries.

import { startsWith } from "./byte_reader.ts";

/** How many bytes from the start of a file the checks need. */
export const MAGIC_BYTES = 8;

/** Also true for a file with an encrypted footer, so that the reader can report the encryption. */
export function isParquet(head: Uint8Array): boolean {
  // A Thrift field follows the magic, or a length. Neither is likely in a text such as "PAR1,PAR2".
  const isText = head.subarray(4, MAGIC_BYTES).every((byte) => byte >= 0x20 || isSpace(byte));
  return (startsWith(head, "PAR1") || startsWith(head, "PARE")) && !isText;
}

const isSpace = (byte: number): boolean => byte === 0x09 || byte === 0x0a || byte === 0x0d;

/** True of Arrow's file format, which is Feather 2, and of its stream format. */
export function isArrow(head: Uint8Array): boolean {
  if (head.length < MAGIC_BYTES) return false;
  if (startsWith(head, "ARROW1\0\0")) return true;
  const schemaBytes = new DataView(head.buffer, head.byteOffset).getInt32(4, true);
  return startsWith(head, "\xff\xff\xff\xff") && schemaBytes > 0 && schemaBytes % 4 === 0;
}
