/* tslint:disable */
/* eslint-disable */
export const memory: WebAssembly.Memory;
export const bzip2_expand: (a: number) => number;
export const bzip2_input: (a: number) => number;
export const bzip2_reset: () => void;
export const check_frames: (a: number, b: number, c: number) => void;
export const count_byte: (a: number, b: number, c: number) => number;
export const crc32c: (a: number, b: number) => number;
export const decode_image: (a: number) => number;
export const encode_jpeg: (a: number, b: number, c: number, d: number) => number;
export const encode_png: (a: number, b: number, c: number) => number;
export const gather_records: (a: number, b: number, c: number, d: number, e: number, f: number, g: number, h: number) => void;
export const image_input: (a: number) => number;
export const interleave_frames: (a: number, b: number, c: number, d: number, e: number, f: number, g: number) => void;
export const riegeli_append: (a: number) => void;
export const riegeli_finish: (a: number) => bigint;
export const riegeli_input: (a: number) => number;
export const scan_csv: (a: number, b: number, c: number, d: number, e: number, f: number) => void;
export const seal_frame: (a: number, b: number) => void;
export const sort_records: (a: number, b: number, c: number, d: number, e: number, f: number) => void;
export const __wbindgen_externrefs: WebAssembly.Table;
export const __wbindgen_start: () => void;
