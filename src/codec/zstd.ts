// Compresses in WASM, so that published bytes are the same in every runtime.

import { MiB } from "../base/text.ts";

const LEVEL = 3;
/** The module's heap is fixed, and it aborts when an input does not fit. */
const CHUNK_BYTES = 2 * MiB;

/** The part of `zstd-codec` that is used. The package has no types. */
interface Library {
  Simple: new () => { compress(bytes: Uint8Array, level: number): Uint8Array | null };
  Streaming: new () => {
    compressChunks(chunks: Uint8Array[], sizeHint: number, level: number): Uint8Array | null;
  };
}

/** Makes one zstd frame of any number of bytes. */
export type Compress = (bytes: Uint8Array) => Uint8Array;

let loaded: Promise<Compress> | undefined;

export function loadZstd(): Promise<Compress> {
  return loaded ??= load();
}

async function load(): Promise<Compress> {
  const { ZstdCodec } = (await import("zstd-codec")).default;
  const { Simple, Streaming } = await new Promise<Library>((resolve) => ZstdCodec.run(resolve));
  const [simple, streaming] = [new Simple(), new Streaming()];
  return (bytes) => {
    const chunks = [];
    for (let at = 0; at < bytes.length; at += CHUNK_BYTES) {
      chunks.push(bytes.subarray(at, at + CHUNK_BYTES));
    }
    // Room for bytes that do not shrink, or the library would copy its output as it grows.
    const room = Math.ceil(1.01 * bytes.length);
    const frame = chunks.length > 1
      ? streaming.compressChunks(chunks, room, LEVEL)
      : simple.compress(bytes, LEVEL);
    if (!frame) throw new Error(`zstd could not compress ${bytes.length} bytes`);
    return frame;
  };
}
