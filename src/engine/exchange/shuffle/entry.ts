// An index entry describes one record. `wasm/src/sort.rs` relies on this layout too.
//
//   0  hash of the key, 16 bytes, big-endian    32  length of the key, uint32
//  16  length of the record's frame, uint32     36  bytes of referenced files, uint32
//  20  number of the input, uint32              40  the key
//  24  position in that input, float64

import { Buffer } from "node:buffer";

export const HASH_BYTES = 16;
export const FRAME_LENGTH_AT = 16;
export const INPUT_AT = 20;
export const POSITION_AT = 24;
export const KEY_LENGTH_AT = 32;
export const REFERENCED_BYTES_AT = 36;
export const KEY_AT = 40;

/** Where a record came from, as two numbers that its source can turn into a file and position. */
export interface Origin {
  input: number;
  position: number;
}

/** The hashes from `from` up to but excluding `to`, in hexadecimal. A missing bound is open. */
export interface HashRange {
  from?: string;
  to?: string;
}

export function hashAt(view: DataView, at: number): string {
  return Buffer.from(view.buffer, view.byteOffset + at, HASH_BYTES).toString("hex");
}

/** Writes an integer of up to 127 bits in place of a hash, so that hashes sort like the numbers. */
export function putNumber(view: DataView, at: number, number: bigint): void {
  view.setBigUint64(at, BigInt.asUintN(64, (number >> 64n) + (1n << 63n)));
  view.setBigUint64(at + 8, BigInt.asUintN(64, number));
}

export function hashView(hash: string): DataView {
  return viewOf(Buffer.from(hash, "hex"));
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function compareHashes(a: DataView, aAt: number, b: DataView, bAt: number): number {
  for (let i = 0; i < HASH_BYTES; i += 4) {
    const difference = a.getUint32(aAt + i) - b.getUint32(bAt + i);
    if (difference !== 0) return difference;
  }
  return 0;
}

export function entryBytes(view: DataView, at: number): Uint8Array {
  const length = KEY_AT + view.getUint32(at + KEY_LENGTH_AT, true);
  return new Uint8Array(view.buffer, view.byteOffset + at, length);
}

export function keyAndOrigin(view: DataView, at: number): Origin & { key: Uint8Array } {
  return {
    key: entryBytes(view, at).slice(KEY_AT),
    input: view.getUint32(at + INPUT_AT, true),
    position: view.getFloat64(at + POSITION_AT, true),
  };
}

/** The range that contains only this hash. */
export function rangeOf(hash: string): HashRange {
  const next = (BigInt(`0x${hash}`) + 1n).toString(16).padStart(hash.length, "0");
  return { from: hash, to: next.length === hash.length ? next : undefined };
}

/** Divides all hashes into equal ranges. */
export function hashRanges(count: number): HashRange[] {
  const bound = (index: number): string | undefined =>
    index === 0 || index === count
      ? undefined
      : Math.floor(2 ** 32 * index / count).toString(16).padStart(8, "0").padEnd(32, "0");
  return Array.from({ length: count }, (_, i) => ({ from: bound(i), to: bound(i + 1) }));
}

/**
 * Returns a function that reports, for each entry of a merge, whether it repeats the previous hash.
 */
export function repeatFinder(): (view: DataView, at: number) => boolean {
  let previous: DataView | undefined;
  return (view, at) => {
    if (previous && compareHashes(previous, 0, view, at) === 0) return true;
    previous ??= new DataView(new ArrayBuffer(HASH_BYTES));
    for (let i = 0; i < HASH_BYTES; i += 4) previous.setUint32(i, view.getUint32(at + i));
    return false;
  };
}
