// The varints of protocol buffers, as numbers. Offsets in a file need more than 32 bits.

/** Writes a varint at `at`, and returns the offset after it. */
export function putVarint(bytes: Uint8Array, at: number, value: number): number {
  for (; value > 0x7f; value = Math.floor(value / 0x80)) bytes[at++] = value & 0x7f | 0x80;
  bytes[at] = value;
  return at + 1;
}

export function varint(value: number): Uint8Array {
  const bytes = new Uint8Array(MAX_VARINT);
  return bytes.subarray(0, putVarint(bytes, 0, value));
}

export const MAX_VARINT = 10;

export class VarintReader {
  at = 0;
  readonly #bytes: Uint8Array;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
  }

  get left(): number {
    return this.#bytes.length - this.at;
  }

  /** Reads the next varint. Values above 2^53 are rounded. */
  next(): number {
    for (let value = 0, scale = 1; scale < 2 ** 70 && this.left > 0; scale *= 0x80) {
      const byte = this.#bytes[this.at++]!;
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw new Error("a number is cut short");
  }

  take(length: number): Uint8Array {
    if (length > this.left) throw new Error("a length goes past its data");
    return this.#bytes.subarray(this.at, this.at += length);
  }
}

/**
 * Finds a field of a protobuf message by its number: a number for a varint, otherwise its bytes.
 */
export function fieldOf(message: Uint8Array, field: number): number | Uint8Array | undefined {
  for (const input = new VarintReader(message); input.left > 0;) {
    const tag = input.next();
    const type = tag % 8;
    if (![0, 1, 2, 5].includes(type)) throw new Error("a message is malformed");
    const value = type === 0
      ? input.next()
      : input.take(type === 2 ? input.next() : type === 1 ? 8 : 4);
    if (tag - type === 8 * field) return value;
  }
}
