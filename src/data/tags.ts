// The form in which values cross between stages, and from the driver to the workers: a tag, and
// then what the tag's comment says. Counts and lengths are varints. It lives only in the work
// directory, which never outlives a version of Shardline.

import { Buffer } from "node:buffer";

export const [UNDEFINED, NULL, FALSE, TRUE] = [0, 1, 2, 3];
/** A varint; a float64; an int64; a string of hexadecimal digits after a sign. */
export const [UINT, FLOAT, INT64, BIGINT] = [4, 5, 6, 7];
/** A length in bytes, and the text. UTF-16 is for strings with half of a surrogate pair. */
export const [ASCII, UTF8, UTF16] = [8, 9, 10];
/** A count and the items. A map has a key and a value for each. */
export const [ARRAY, SET, MAP] = [11, 12, 13];
/** A length, the names as an array, and the values. The second has no prototype. */
export const [OBJECT, BARE_OBJECT] = [14, 15];
/** A place in `BINARY_KINDS`, a length and the bytes. */
export const BINARY = 16;
/** The value that stands for it: a time, a location, a URL, a source with its flags. */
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

/** Both sides remember the names of this many kinds of object, if they are this short. */
export const [MOST_SHAPES, MOST_SHAPE_BYTES] = [256, 65536];
