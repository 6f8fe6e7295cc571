import { KiB } from "../base/text.ts";
import { instantiate } from "./instance.ts";

const STEP_BYTES = 64 * KiB;

/** `riegeliHash` of bytes that are never all in memory. */
export async function riegeliHashOfStream(
  pieces: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
): Promise<bigint> {
  // An instance has one hash under way, and other hashes are taken while this one waits.
  const wasm = instantiate();
  const inputAt = wasm.riegeli_input(STEP_BYTES);
  const input = new Uint8Array(wasm.memory.buffer, inputAt, STEP_BYTES);
  for await (const piece of pieces) {
    for (let at = 0; at < piece.length; at += STEP_BYTES) {
      const step = piece.subarray(at, at + STEP_BYTES);
      input.set(step);
      wasm.riegeli_append(step.length);
    }
  }
  return BigInt.asUintN(64, wasm.riegeli_finish(0));
}
