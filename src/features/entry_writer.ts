import { type ByteWriter, varintSize } from "../platform/wasm/byte_writer.ts";
import { BYTES_LIST, FIELD_1, FIELD_2, type Leaf } from "./wire.ts";

/** Holds a value of the current example. */
export interface EntrySlot {
  value: unknown;
}

/** A header as 32-bit words. The last word ends at the header's end, so it may overlap another. */
interface Header {
  size: number;
  words: Int32Array;
}

/** The headers of entries with fewer bytes than this are cached and then copied. */
const SHORT_BYTES = 128;

/** Writes one entry of the example's map: a key, four lengths, and a list. */
export class EntryWriter {
  /** The feature's name, as shown in error messages. */
  readonly feature: string;
  readonly key: Uint8Array;
  readonly #slot: EntrySlot;
  readonly #leaf: Pick<Leaf, "list" | "write">;
  readonly #packed: boolean;
  readonly #optional: boolean;
  /** The size of the previous header, which is the best guess for the next. */
  #headerSize = 0;
  /** Cached headers, indexed by the size of the contents. */
  readonly #headers: (Header | undefined)[] = Array.from({ length: SHORT_BYTES });

  constructor(
    { feature, key, optional = false }: { feature: string; key: string; optional?: boolean },
    slot: EntrySlot,
    leaf: Pick<Leaf, "list" | "write">,
  ) {
    this.feature = feature;
    this.key = new TextEncoder().encode(key);
    this.#slot = slot;
    this.#leaf = leaf;
    this.#packed = leaf.list !== BYTES_LIST;
    this.#optional = optional;
  }

  write(out: ByteWriter): void {
    this.writeValue(out, this.#slot.value);
  }

  writeValue(out: ByteWriter, value: unknown): void {
    if (this.#optional && (value === null || value === undefined)) return;
    const start = out.at;
    out.reserve(this.#headerSize);
    const contentsAt = out.at += this.#headerSize;
    this.#leaf.write(out, value);

    const contents = out.at - contentsAt;
    const header = contents < SHORT_BYTES ? this.#headers[contents] : undefined;
    if (header?.size !== contentsAt - start) return this.#writeHeader(out, start, contentsAt);
    copyHeader(header, out.view, start);
  }

  /**
   * If a header for `contents` bytes is cached, writes it, reserves room for the contents and
   * returns true.
   */
  begin(out: ByteWriter, contents: number): boolean {
    const header = this.#headers[contents];
    if (header === undefined) return false;
    out.reserve(header.size + contents);
    copyHeader(header, out.view, out.at);
    out.at += header.size;
    return true;
  }

  #writeHeader(out: ByteWriter, start: number, contentsAt: number): void {
    const { key } = this;
    const contents = out.at - contentsAt;
    const packed = this.#packed && contents > 0;
    const list = packed ? sizeWithTag(contents) : contents;
    const feature = sizeWithTag(list);
    const entry = sizeWithTag(key.length) + sizeWithTag(feature);
    this.#headerSize = sizeWithTag(entry) - contents;
    const missing = start + this.#headerSize - contentsAt;
    if (missing !== 0) out.shift(contentsAt, missing);

    const end = out.at;
    out.at = start;
    writeTag(out, FIELD_1, entry);
    writeTag(out, FIELD_1, key.length);
    const { bytes, at } = out;
    for (let i = 0; i < key.length; i++) bytes[at + i] = key[i]!;
    out.at = at + key.length;
    writeTag(out, FIELD_2, feature);
    writeTag(out, this.#leaf.list, list);
    if (packed) writeTag(out, FIELD_1, contents);
    out.at = end;
    if (contents < SHORT_BYTES) this.#headers[contents] ??= headerIn(out, start, this.#headerSize);
  }
}

function headerIn({ view }: ByteWriter, start: number, size: number): Header {
  const wordAt = (_: unknown, i: number): number =>
    view.getInt32(start + Math.min(4 * i, size - 4), true);
  return { size, words: Int32Array.from({ length: Math.ceil(size / 4) }, wordAt) };
}

function copyHeader({ size, words }: Header, view: DataView, start: number): void {
  const last = words.length - 1;
  for (let i = 0; i < last; i++) view.setInt32(start + 4 * i, words[i]!, true);
  view.setInt32(start + size - 4, words[last]!, true);
}

function sizeWithTag(length: number): number {
  return 1 + varintSize(length) + length;
}

export function writeTag(out: ByteWriter, tag: number, length: number): void {
  out.bytes[out.at++] = tag;
  out.varint(length);
}
