import { GiB, MiB } from "../../platform/text.ts";
import { type Exports, instantiate } from "../../platform/wasm/instance.ts";

/** `xz -9` needs 64 MiB. A dictionary takes memory only as the output fills it. */
export const MAX_XZ_DICTIONARY = GiB;
const MAX_CACHED_MEMORY = 32 * MiB;

/** The values of `Stop` in `wasm/src/stream_exports.rs`. */
const STOPS = ["paused", "end", "damaged", "dictionary too large"] as const;

export interface StreamStep {
  stop: typeof STOPS[number];
  /** A copy that the caller may keep. For damaged input it is the reason, in UTF-8. */
  output: Uint8Array;
  /** The input that was not used. */
  rest: Uint8Array;
}

let idle: Exports | undefined;

/** Expands one bzip2 or xz stream. It holds a WASM instance until `release`. */
export class StreamDecoder {
  readonly #wasm = idle ?? instantiate();
  #input: Uint8Array = new Uint8Array();
  #used = 0;
  #trapped = false;

  constructor(format: "bzip2" | "xz") {
    idle = undefined;
    if (format === "xz") this.#wasm.start_xz(MAX_XZ_DICTIONARY);
    else this.#wasm.start_bzip2();
  }

  /** Replaces the input. The previous input must have been consumed. */
  feed(input: Uint8Array): void {
    const inputAt = this.#wasm.stream_input(input.length) >>> 0;
    new Uint8Array(this.#wasm.memory.buffer, inputAt, input.length).set(input);
    [this.#input, this.#used] = [input, 0];
  }

  /**
   * Decodes some input. A result of "paused" with no output and no rest means that it needs more.
   */
  step(): StreamStep {
    let reportAt: number;
    try {
      reportAt = this.#wasm.stream_expand(this.#used) >>> 0;
    } catch (error) {
      if (!(error instanceof WebAssembly.RuntimeError)) throw error;
      this.#trapped = true;
      const output = new TextEncoder().encode("the decoder failed on it");
      return { stop: "damaged", output, rest: this.#input };
    }
    const { buffer } = this.#wasm.memory;
    const report = new Uint32Array(buffer, reportAt, 4);
    return {
      stop: STOPS[report[0]!]!,
      output: new Uint8Array(buffer, report[2]!, report[3]!).slice(),
      rest: this.#input.subarray(this.#used += report[1]!),
    };
  }

  release(): void {
    if (!this.#trapped && this.#wasm.memory.buffer.byteLength <= MAX_CACHED_MEMORY) {
      idle = this.#wasm;
    }
  }
}
