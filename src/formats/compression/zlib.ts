import { inflateSync } from "node:zlib";
import { messageOf, ShardlineError } from "../../platform/errors.ts";
import { GiB } from "../../platform/text.ts";
import { operate } from "../image/image_operation.ts";

/**
 * Compresses in WASM, so that published bytes are the same in every runtime. The result is a view
 * of its memory, valid until the next operation.
 */
export function deflate(bytes: Uint8Array): Uint8Array {
  return operate(bytes, "it cannot be compressed", (wasm) => wasm.deflate()).data;
}

/** The result is at offset 0 of a new buffer. */
export function inflate(bytes: Uint8Array, mostBytes = 2 * GiB - 1): Uint8Array<ArrayBuffer> {
  try {
    return new Uint8Array(inflateSync(bytes, { maxOutputLength: Math.max(1, mostBytes) }));
  } catch (error) {
    throw new ShardlineError(`its zlib data is damaged or too large: ${messageOf(error)}`);
  }
}
