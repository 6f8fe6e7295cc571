// Compresses in WASM, so that published bytes are the same in every runtime.

import { Buffer } from "node:buffer";
import { KiB, MiB } from "../../platform/text.ts";

const LEVEL = 3;
/** The module's heap is fixed, and it aborts when an input does not fit. */
const CHUNK_BYTES = 2 * MiB;

interface Vector {
  resize(length: number, fill: number): void;
  delete(): void;
}

type Sink = (compressed: Uint8Array) => void;

/**
 * The part of `zstd-codec`'s WASM module that is used. The package has no types, and its own
 * wrapper makes three copies of a large frame.
 */
interface Binding {
  ZstdCodec: new () => { compress(target: Vector, source: Vector, level: number): number };
  ZstdCompressStreamBinding: new () => {
    begin(level: number): boolean;
    transform(chunk: Uint8Array, sink: Sink): boolean;
    end(sink: Sink): boolean;
    delete(): void;
  };
  VectorU8: new () => Vector;
  cloneToVector(target: Vector, source: Uint8Array): void;
  cloneAsTypedArray(source: Vector): Uint8Array;
}

/** Makes one zstd frame of any number of bytes, which may come in parts. */
export type Compress = (...parts: Uint8Array[]) => Uint8Array;

let loaded: Promise<Compress> | undefined;

export function loadZstd(): Promise<Compress> {
  return loaded ??= load();
}

async function load(): Promise<Compress> {
  const { run } = (await import("zstd-codec/lib/module.js")).default;
  // The module has a `then` of its own, so a promise must not be resolved with it.
  const [binding] = await new Promise<[Binding]>((resolve) =>
    run((ready: Binding) => resolve([ready]))
  );
  const codec = new binding.ZstdCodec();

  function atOnce(bytes: Uint8Array, room: number): Uint8Array | undefined {
    const [source, target] = [new binding.VectorU8(), new binding.VectorU8()];
    try {
      binding.cloneToVector(source, bytes);
      target.resize(room, 0);
      const length = codec.compress(target, source, LEVEL);
      if (length < 0) return undefined;
      target.resize(length, 0);
      return binding.cloneAsTypedArray(target);
    } finally {
      source.delete();
      target.delete();
    }
  }

  function inChunks(parts: Uint8Array[], room: number): Uint8Array | undefined {
    // Pages cost no memory until they are used.
    const frame = new Uint8Array(room);
    let length = 0;
    const sink: Sink = (compressed) => {
      frame.set(compressed, length);
      length += compressed.length;
    };
    const stream = new binding.ZstdCompressStreamBinding();
    try {
      let ok = stream.begin(LEVEL);
      for (const part of parts) {
        for (let at = 0; at < part.length; at += CHUNK_BYTES) {
          ok &&= stream.transform(part.subarray(at, at + CHUNK_BYTES), sink);
        }
      }
      return ok && stream.end(sink) ? frame.subarray(0, length) : undefined;
    } finally {
      stream.delete();
    }
  }

  return (...parts) => {
    const size = parts.reduce((sum, { length }) => sum + length, 0);
    // More than zstd's own worst-case size for incompressible input.
    const room = size + Math.ceil(size / 128) + KiB;
    const frame = size > CHUNK_BYTES
      ? inChunks(parts, room)
      : atOnce(parts.length === 1 ? parts[0]! : Buffer.concat(parts), room);
    if (!frame) throw new Error(`zstd could not compress ${size} bytes`);
    return frame;
  };
}
