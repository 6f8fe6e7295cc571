// Runs image operations in a WASM instance that is reused between calls.

import { ShardlineError } from "../../platform/errors.ts";
import { MiB } from "../../platform/text.ts";
import { type Exports, instantiate } from "../../platform/wasm/instance.ts";
import type { Samples } from "./pixels.ts";

const MAX_CACHED_MEMORY = 256 * MiB;

let cached: Exports | undefined;

export interface OperationOutput {
  /** A view of WASM memory, valid until the next operation. */
  data: Uint8Array;
  height: number;
  width: number;
  /** The instance that holds the data. */
  wasm: Exports;
}

/**
 * Runs an export of `wasm/src/image_exports.rs` on samples, or in place on the last operation's
 * output. `failure` is the start of the error message.
 */
export function operate(
  input: Samples | OperationOutput,
  failure: string,
  operation: (wasm: Exports) => number,
): OperationOutput {
  const isOutside = ArrayBuffer.isView(input);
  const wasm = isOutside ? cached ?? instantiate() : input.wasm;
  // An instance that traps is left in an unknown state, so it is cached only after the call
  // returns.
  cached = undefined;
  let reportAt: number;
  try {
    if (isOutside) copyIn(wasm, input);
    else wasm.reuse_output();
    reportAt = operation(wasm) >>> 0;
  } catch (error) {
    if (!(error instanceof WebAssembly.RuntimeError)) throw error;
    throw new ShardlineError(`${failure}: it is malformed, or needs more than 4 GiB of memory`);
  }
  const { buffer } = wasm.memory;
  if (buffer.byteLength <= MAX_CACHED_MEMORY) cached = wasm;
  const report = new Uint32Array(buffer, reportAt, 5);
  const data = new Uint8Array(buffer, report[1]!, report[2]!);
  if (report[0] === 0) throw new ShardlineError(`${failure}: ${new TextDecoder().decode(data)}`);
  return { data, height: report[3]!, width: report[4]!, wasm };
}

function copyIn(wasm: Exports, samples: Samples): void {
  const bytes = samples instanceof Uint8Array
    ? samples
    : new Uint8Array(samples.buffer, samples.byteOffset, samples.byteLength);
  const at = wasm.image_input(bytes.length) >>> 0;
  new Uint8Array(wasm.memory.buffer, at, bytes.length).set(bytes);
}
