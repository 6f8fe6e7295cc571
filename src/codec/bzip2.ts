import { type Exports, instantiate } from "./instance.ts";

/** The values of `Stop` in `wasm/src/bzip2_exports.rs`. */
const STOPS = ["paused", "end", "damaged"] as const;

export interface Bzip2Step {
  stop: typeof STOPS[number];
  /** A copy that the caller may keep. */
  output: Uint8Array;
  /** The input that was not used. */
  rest: Uint8Array;
}

let idle: Exports | undefined;

/** Expands one bzip2 stream. It holds a WASM instance until `release`. */
export class Bzip2Decoder {
  readonly #wasm = idle ?? instantiate();
  #input: Uint8Array = new Uint8Array();
  #used = 0;

  constructor() {
    idle = undefined;
    this.#wasm.bzip2_reset();
  }

  /** Replaces the input, so the last one must have been used up. */
  feed(input: Uint8Array): void {
    const inputAt = this.#wasm.bzip2_input(input.length) >>> 0;
    new Uint8Array(this.#wasm.memory.buffer, inputAt, input.length).set(input);
    [this.#input, this.#used] = [input, 0];
  }

  /** A pause without output asks for more input. */
  step(): Bzip2Step {
    const reportAt = this.#wasm.bzip2_expand(this.#used) >>> 0;
    const { buffer } = this.#wasm.memory;
    const report = new Uint32Array(buffer, reportAt, 4);
    return {
      stop: STOPS[report[0]!]!,
      output: new Uint8Array(buffer, report[2]!, report[3]!).slice(),
      rest: this.#input.subarray(this.#used += report[1]!),
    };
  }

  release(): void {
    idle = this.#wasm;
  }
}
