import { type ByteWriter, varintSize } from "../codec/byte_writer.ts";
import { BYTES_LIST, FIELD_1, FIELD_2, type Leaf } from "./wire.ts";

/** Holds a value of the example at hand. */
export interface Slot {
  value: unknown;
}

/** Writes one entry of the example's map: a key, four lengths, and a list. */
export class EntryWriter {
  /** The name that users know the entry by. */
  readonly feature: string;
  readonly key: Uint8Array;
  readonly #slot: Slot;
  readonly #leaf: Pick<Leaf, "list" | "write">;
  readonly #packed: boolean;
  readonly #optional: boolean;
  /** The next header is most likely as long as the last. */
  #headerSize = 0;

  constructor(
    { feature, key, optional = false }: { feature: string; key: string; optional?: boolean },
    slot: Slot,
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
    const { key } = this;
    const { value } = this.#slot;
    if (this.#optional && (value === null || value === undefined)) return;
    const start = out.at;
    out.reserve(this.#headerSize);
    const contentsAt = out.at += this.#headerSize;
    this.#leaf.write(out, value);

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
  }
}

function sizeWithTag(length: number): number {
  return 1 + varintSize(length) + length;
}

export function writeTag(out: ByteWriter, tag: number, length: number): void {
  out.bytes[out.at++] = tag;
  out.varint(length);
}
