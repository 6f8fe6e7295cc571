import { ShardlineError } from "../../platform/errors.ts";
import { MiB } from "../../platform/text.ts";
import { type Exports, instantiate } from "../../platform/wasm/instance.ts";
import type { Samples } from "./pixels.ts";

const LARGEST_KEPT = 256 * MiB;

let kept: Exports | undefined;

export interface OperationOutput {
  /** A view of WASM memory, valid until the next operation. */
  data: Uint8Array;
  height: number;
  width: number;
  /** The instance that holds the data. */
  wasm: Exports;
}

/**
 * Runs an export of `wasm/src/image_exports.rs` on samples, or on the last operation's output where
 * it lies. `failure` starts the message if it fails.
 */
export function operate(
  input: Samples | OperationOutput,
  failure: string,
  operation: (wasm: Exports) => number,
): OperationOutput {
  const isOutside = ArrayBuffer.isView(input);
  const wasm = isOutside ? kept ?? instantiate() : input.wasm;
  // An instance that has trapped is in no known state, so it is kept only after it returns.
  kept = undefined;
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
  if (buffer.byteLength <= LARGEST_KEPT) kept = wasm;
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
