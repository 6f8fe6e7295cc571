/* tslint:disable */
/* eslint-disable */
export const memory: WebAssembly.Memory;
export const check_frames: (a: number, b: number, c: number) => void;
export const count_byte: (a: number, b: number, c: number) => number;
export const crc32c: (a: number, b: number) => number;
export const decode_image: (a: number, b: number, c: number) => number;
export const deflate: () => number;
export const encode_jpeg: (a: number, b: number, c: number, d: number, e: number) => number;
export const encode_png: (a: number, b: number, c: number, d: number) => number;
export const find_byte: (a: number, b: number, c: number) => number;
export const find_jpeg_marker: (a: number, b: number) => number;
export const gather_records: (a: number, b: number, c: number, d: number, e: number, f: number, g: number, h: number) => void;
export const image_input: (a: number) => number;
export const interleave_frames: (a: number, b: number, c: number, d: number, e: number, f: number, g: number) => void;
export const resize_image: (a: number, b: number, c: number, d: number, e: number, f: number, g: number) => number;
export const reuse_output: () => void;
export const riegeli_append: (a: number) => void;
export const riegeli_finish: (a: number) => bigint;
export const riegeli_input: (a: number) => number;
export const scan_csv: (a: number, b: number, c: number, d: number, e: number, f: number) => void;
export const seal_frame: (a: number, b: number) => void;
export const sort_records: (a: number, b: number, c: number, d: number, e: number, f: number) => void;
export const start_bzip2: () => void;
export const start_xz: (a: number) => void;
export const stream_expand: (a: number) => number;
export const stream_input: (a: number) => number;
export const __wbindgen_externrefs: WebAssembly.Table;
export const __wbindgen_start: () => void;
