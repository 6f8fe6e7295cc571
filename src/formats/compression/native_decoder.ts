import type { Transform } from "node:stream";
import type { Zlib } from "node:zlib";
import { messageOf } from "../../platform/errors.ts";
import { damaged } from "../bad_data.ts";

/**
 * Drives a `node:zlib` stream one write at a time. In a pipeline, the stream would silently drop
 * any input after the point where it stops decoding.
 */
export class NativeDecoder {
  readonly #stream: Transform & Zlib;
  readonly #what: string;
  #failure: unknown;
  #ended = false;
  #wake = (): void => {};

  /** `what` names the input in a message, as in "gzip data". */
  constructor(stream: Transform & Zlib, what: string) {
    this.#what = what;
    this.#stream = stream
      .on("readable", () => this.#wake())
      .on("end", () => {
        this.#ended = true;
        this.#wake();
      })
      .on("error", (error) => {
        this.#failure ??= error;
        this.#wake();
      });
  }

  /** Yields what `input` expands to, and returns how many of its bytes were used. */
  async *write(input: Uint8Array): AsyncGenerator<Uint8Array, number> {
    const before = this.#stream.bytesWritten;
    let written = false;
    this.#stream.write(input, (error) => {
      this.#failure ??= error;
      written = true;
      this.#wake();
    });
    yield* this.#outputUntil(() => written);
    return this.#stream.bytesWritten - before;
  }

  async *end(): AsyncGenerator<Uint8Array> {
    this.#stream.end();
    yield* this.#outputUntil(() => false);
  }

  close(): void {
    this.#stream.destroy();
  }

  async *#outputUntil(done: () => boolean): AsyncGenerator<Uint8Array> {
    while (true) {
      if (this.#failure) throw damaged(this.#what, messageOf(this.#failure));
      const output: Uint8Array | null = this.#stream.read();
      if (output) yield output;
      else if (this.#ended || done()) return;
      else await new Promise<void>((resolve) => this.#wake = resolve);
    }
  }
}
