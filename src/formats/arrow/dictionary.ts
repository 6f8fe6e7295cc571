import type { CellReader } from "../table.ts";

/** The values of one dictionary. A stream may add to it in several messages. */
export class Dictionary {
  readonly #starts: number[] = [];
  readonly #readers: CellReader[] = [];
  #length = 0;
  /** Caches decoded strings. Rows can share strings, but not bytes, Dates, arrays or objects. */
  readonly #strings: (string | undefined)[] = [];

  add(length: number, read: CellReader): void {
    this.#starts.push(this.#length);
    this.#readers.push(read);
    this.#length += length;
  }

  at(index: number): unknown {
    const known = this.#strings[index];
    if (known !== undefined) return known;
    if (index < 0 || index >= this.#length) throw new Error("a value is not in its dictionary");
    const part = this.#starts.findLastIndex((start) => start <= index);
    const value = this.#readers[part]!(index - this.#starts[part]!);
    if (typeof value === "string") this.#strings[index] = value;
    return value;
  }
}
