import { utf8 } from "../../platform/encodings.ts";
import { Arena, JSON_SLACK, type JsonLayout } from "../../platform/wasm/arena.ts";
import { forgetTexts, noteText } from "../../platform/wasm/known_text.ts";
import { decodeBlocks } from "../text/text_batches.ts";

/** The placeholder of an extracted string has two digits. */
const MOST_STRINGS = 100;

/**
 * Decodes JSON Lines with long strings, such as documents. `wasm/src/json_strings.rs` takes those
 * out of each line, which spares the runtime two passes over them and a copy.
 */
export class LongStringDecoder {
  readonly #newline: number;
  readonly #parse: (line: string) => unknown;
  /** The current line, if strings were extracted from it, and those strings. */
  #line: Uint8Array | undefined;
  #strings: string[] = [];
  #isWorthwhile = true;

  constructor(newline: number, parse: (line: string) => unknown) {
    this.#parse = parse;
    this.#newline = newline;
  }

  /** Takes whole lines of UTF-8. What it yields must go through `parse` before the next is taken. */
  *decode(lines: Uint8Array): Generator<string> {
    if (!this.#isWorthwhile) return yield* decodeBlocks(lines, this.#newline);
    const size = 16 * Math.ceil((lines.length + JSON_SLACK) / 16);
    const room: JsonLayout = {
      size,
      skeleton: size,
      strings: 2 * size,
      ends: 3 * size,
      most: MOST_STRINGS,
    };
    const arena = Arena.take();
    arena.reserve(room.ends + 4 * MOST_STRINGS);
    arena.put(0, lines);
    let extracted = 0;
    try {
      for (let start = 0; start < lines.length;) {
        const { end, skeletonBytes, count } = arena.extractJsonStrings(start, this.#newline, room);
        const line = arena.window(start, end - start);
        start = end;
        if (count === 0) {
          yield utf8.decode(line);
          continue;
        }
        for (let i = 0, from = 0; i < count; i++) {
          const to = arena.view.getUint32(room.ends + 4 * i, true);
          const bytes = arena.window(room.strings + from, to - from);
          noteText(this.#strings[i] = utf8.decode(bytes), bytes);
          extracted += bytes.length;
          from = to;
        }
        this.#line = line;
        yield utf8.decode(arena.window(room.skeleton, skeletonBytes));
        this.#clear();
      }
    } finally {
      this.#clear();
      arena.release();
    }
    this.#isWorthwhile = extracted >= lines.length / 4;
  }

  #clear(): void {
    this.#line = undefined;
    this.#strings = [];
    forgetTexts();
  }

  /** Parses a line that `decode` gave, or any other. */
  parse(line: string): unknown {
    if (!this.#line) return this.#parse(line);
    try {
      return this.#restore(this.#parse(line));
    } catch {
      // The message must be about the line as the file has it.
      return this.#parse(utf8.decode(this.#line).replace(/\r?\n$|\r$/, ""));
    }
  }

  #restore(value: unknown): unknown {
    if (typeof value === "string") {
      if (value.length !== 3 || value.charCodeAt(0) !== 0) return value;
      return this.#strings[10 * (value.charCodeAt(1) - 48) + value.charCodeAt(2) - 48];
    }
    if (Array.isArray(value)) {
      for (let i = 0; i < value.length; i++) value[i] = this.#restore(value[i]);
    } else if (typeof value === "object") {
      const object = value as Record<string, unknown>;
      for (const name in object) object[name] = this.#restore(object[name]);
    }
    return value;
  }
}
