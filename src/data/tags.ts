// The binary encoding of values that pass between stages, and from the driver to the workers. Each
// value is a tag byte, followed by what that tag's comment lists. Counts and lengths are varints.
// The encoding is used only in the work directory, which is never reused by another version of
// Shardline.

import { Buffer } from "node:buffer";

export const [UNDEFINED, NULL, FALSE, TRUE] = [0, 1, 2, 3];
/** Respectively: a varint, a float64, an int64, and a string of signed hexadecimal digits. */
export const [UINT, FLOAT, INT64, BIGINT] = [4, 5, 6, 7];
/** A length in bytes, and the text. UTF-16 is for strings with half of a surrogate pair. */
export const [ASCII, UTF8, UTF16] = [8, 9, 10];
/** A count and the items. A map has a key and a value for each. */
export const [ARRAY, SET, MAP] = [11, 12, 13];
/** A length, the names as an array, and the values. The second has no prototype. */
export const [OBJECT, BARE_OBJECT] = [14, 15];
/** An index into `BINARY_KINDS`, a length and the bytes. */
export const BINARY = 16;
/** One encoded value: respectively a time, a location, a URL, and a source with its flags. */
export const [DATE, FILE, LINK, REGEXP] = [17, 18, 19, 20];
/** A group's values, or the address of a group that stays on disk. */
export const [GROUP, STORED_GROUP] = [21, 22];

export const BINARY_KINDS = [
  Uint8Array,
  Buffer,
  ArrayBuffer,
  DataView,
  Int8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float16Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
] as const;

/**
 * The writer and the reader cache the field names of up to this many shapes of object, if the
 * encoded names take at most this many bytes.
 */
export const [MAX_SHAPES, MAX_SHAPE_BYTES] = [256, 65536];
