import { Buffer } from "node:buffer";
import { formatBytes, quote } from "../../platform/text.ts";
import { asBuffer } from "../byte_reader.ts";
import { BadText } from "../text/bad_text.ts";
import { CR, LF, MAX_LINE_BYTES } from "../text/text_file.ts";
import { MAX_JSON_DEPTH } from "./text.ts";

const [TAB, SPACE, QUOTE, COMMA, BACKSLASH] = [0x09, 0x20, 0x22, 0x2c, 0x5c];
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];
/** The difference in character code between an opening bracket or brace and its closing one. */
const TO_CLOSER = 2;

/** The text does not start with an array. */
export class NotAnArray extends Error {}

/**
 * Finds the items of a JSON array in chunks of UTF-8. It tracks only strings and brackets, and
 * throws `BadText` if those are too malformed to find an item's end.
 */
export class JsonArraySplitter {
  /** The number of the current item, from 1, and the line on which it starts. */
  number = 0;
  itemLine = 1;
  /** The current line. */
  line = 1;
  place: "before" | "between" | "item" | "after" = "before";
  #chunk: Buffer = Buffer.alloc(0);
  #at = 0;
  /** The parts of the current item from earlier chunks. */
  #held: Uint8Array[] = [];
  #heldBytes = 0;
  #inString = false;
  #depth = 0;
  /**
   * The closing bracket expected at each depth. An item nested deeper fails later, when it is
   * parsed.
   */
  readonly #closers = new Uint8Array(MAX_JSON_DEPTH);

  /** Supplies the next chunk. `next` must have returned `undefined`. */
  feed(chunk: Uint8Array): void {
    // A backslash at the end of a chunk leaves the position one byte into the next.
    this.#at -= this.#chunk.length;
    this.#chunk = asBuffer(chunk);
  }

  /** The next item of the text so far. It is valid until the next chunk. */
  next(): Buffer | undefined {
    const chunk = this.#chunk;
    const start = this.place === "item" ? 0 : this.#findStart();
    if (start === undefined) return undefined;
    const end = this.#findEnd();
    const own = chunk.subarray(start, end);
    if (this.#heldBytes + own.length > MAX_LINE_BYTES) {
      throw new BadText(`the item is longer than the limit of ${formatBytes(MAX_LINE_BYTES)}`);
    }
    if (end === undefined) {
      this.#held.push(new Uint8Array(own));
      this.#heldBytes += own.length;
      return undefined;
    }
    this.place = chunk[end] === COMMA ? "between" : "after";
    if (this.#held.length === 0) return own;
    const item = Buffer.concat([...this.#held, own]);
    [this.#held, this.#heldBytes] = [[], 0];
    return item;
  }

  end(): void {
    if (this.place === "before") throw new NotAnArray();
    if (this.place === "after") return;
    throw new BadText("the file ends before the array does. Get a new copy of the file");
  }

  #findStart(): number | undefined {
    const chunk = this.#chunk;
    for (; this.#at < chunk.length; this.#at++) {
      const byte = chunk[this.#at];
      if (byte === LF) this.line++;
      else if (byte === SPACE || byte === CR || byte === TAB) continue;
      else if (this.place === "after") throw this.#trailing();
      else if (this.place === "before") {
        if (byte !== OPEN_ARRAY) throw new NotAnArray();
        this.place = "between";
      } else if (byte === CLOSE_ARRAY && this.number === 0) this.place = "after";
      else {
        this.place = "item";
        this.number++;
        this.itemLine = this.line;
        return this.#at;
      }
    }
  }

  #trailing(): BadText {
    const [found = ""] = this.#chunk.toString("utf8", this.#at, this.#at + 20).split(/[\r\n]/);
    const hint = /^[[{]/.test(found) ? ". If each line holds a value, use readJsonl" : "";
    return new BadText(`${quote(found)} follows the end of the array${hint}`);
  }

  /** Moves past the comma or bracket that ends the item, and gives its offset. */
  #findEnd(): number | undefined {
    const [chunk, closers] = [this.#chunk, this.#closers];
    const { length } = chunk;
    let at = this.#at;
    let depth = this.#depth;
    let inString = this.#inString;
    let end: number | undefined;
    while (at < length) {
      const byte = chunk[at++]!;
      if (inString) {
        if (byte === QUOTE) inString = false;
        else if (byte === BACKSLASH) at++;
        else if (byte === LF) throw new BadText(`a string is not closed on line ${this.line}`);
      } else if (byte === QUOTE) inString = true;
      else if (byte === LF) this.line++;
      else if (byte === OPEN_ARRAY || byte === OPEN_OBJECT) closers[depth++] = byte + TO_CLOSER;
      else if (depth === 0 && (byte === COMMA || byte === CLOSE_ARRAY)) {
        end = at - 1;
        break;
      } else if (byte === CLOSE_ARRAY || byte === CLOSE_OBJECT) {
        if (depth === 0 || (closers[--depth] ?? byte) !== byte) {
          throw new BadText(
            `the "${String.fromCharCode(byte)}" on line ${this.line} is unmatched`,
          );
        }
      }
    }
    this.#at = at;
    this.#depth = depth;
    this.#inString = inString;
    return end;
  }
}
