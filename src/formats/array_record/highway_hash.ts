import { KiB } from "../../platform/text.ts";
import { type Exports, instantiate } from "../../platform/wasm/instance.ts";

const CHUNK_BYTES = 64 * KiB;

/** Nothing else allocates in this instance, so the view stays valid. */
let hasher: { wasm: Exports; input: Uint8Array } | undefined;

function start(): NonNullable<typeof hasher> {
  const wasm = instantiate();
  const inputAt = wasm.riegeli_input(CHUNK_BYTES);
  return { wasm, input: new Uint8Array(wasm.memory.buffer, inputAt, CHUNK_BYTES) };
}

/** HighwayHash-64 with the key of the Riegeli/records format, as an unsigned number. */
export function riegeliHash(bytes: Uint8Array): bigint {
  const { wasm, input } = hasher ??= start();
  let at = 0;
  for (; bytes.length - at > CHUNK_BYTES; at += CHUNK_BYTES) {
    input.set(bytes.subarray(at, at + CHUNK_BYTES));
    wasm.riegeli_append(CHUNK_BYTES);
  }
  input.set(at === 0 ? bytes : bytes.subarray(at));
  return BigInt.asUintN(64, wasm.riegeli_finish(bytes.length - at));
}

/** `riegeliHash` of bytes that are never all in memory. */
export async function riegeliHashOfStream(
  pieces: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
): Promise<bigint> {
  // Use a separate WASM instance: each can compute only one hash at a time, and other hashes are
  // computed while this one waits for input.
  const { wasm, input } = start();
  for await (const piece of pieces) {
    for (let at = 0; at < piece.length; at += CHUNK_BYTES) {
      const step = piece.subarray(at, at + CHUNK_BYTES);
      input.set(step);
      wasm.riegeli_append(step.length);
    }
  }
  return BigInt.asUintN(64, wasm.riegeli_finish(0));
}
