import { Buffer } from "node:buffer";
import { type Key, KeyMap, toKey } from "./key.ts";

/**
 * A slot is four 32-bit words: three for the key, and one for its number. In a used slot, the top
 * byte of the third word is never 0.
 */
const SLOT = 4;
const LONGEST_INLINE = 11;
const INTEGER = 0x7f << 24;
/** The approximate overhead of a key in a `Map`, in addition to its contents. */
const MAPPED_BYTES = 96;

/** Slots are decoded back into strings in blocks of this many bytes. */
const DECODE_BLOCK_BYTES = 4096;

export const QUEUE_LENGTH = 128;

function weightOf(key: Key): number {
  if (Array.isArray(key)) {
    return key.reduce((sum: number, part) => sum + 48 + 2 * weightOf(part), 0);
  }
  return typeof key === "string" || key instanceof Uint8Array ? 2 * key.length : 8;
}

function hashOf(a: number, b: number, c: number): number {
  let bits = Math.imul(a, 0x9e3779b1);
  bits = Math.imul((bits ^ bits >>> 15) + b | 0, 0x85ebca6b);
  bits = Math.imul((bits ^ bits >>> 13) + c | 0, 0xc2b2ae35);
  return bits ^ bits >>> 16;
}

/**
 * Assigns consecutive numbers, from 0, to distinct keys. Short strings and small integers are
 * stored inline in one typed array, so a lookup costs one CPU cache miss, whereas a `Map` follows
 * several pointers.
 */
export class KeyIndex {
  size = 0;
  /** An estimate of its memory use, which is the same in every runtime. */
  bytes = 0;
  #slots = new Int32Array(256 * SLOT);
  #filled = 0;
  readonly #queue = new Int32Array((QUEUE_LENGTH + 1) * SLOT);
  readonly #queueBytes = new Uint8Array(this.#queue.buffer);
  #queued = 0;
  readonly #others = new KeyMap<Key, number>();

  /** Returns the key's number, assigning the next one to a new key. Throws if it is not a key. */
  add(key: unknown): number {
    if (!this.enqueue(key)) return this.#others.get(key as Key) ?? this.#addOther(key);
    const at = --this.#queued * SLOT;
    return this.#addInline(this.#queue[at]!, this.#queue[at + 1]!, this.#queue[at + 2]!);
  }

  /** Queues a key for `addQueued`, if it fits in a slot. At most `QUEUE_LENGTH` may be queued. */
  enqueue(key: unknown): boolean {
    const queue = this.#queue;
    const at = this.#queued * SLOT;
    queue[at + 1] = 0;
    if (typeof key === "string" && key.length <= LONGEST_INLINE) {
      const bytes = this.#queueBytes;
      let all = 0;
      queue[at] = 0;
      queue[at + 2] = key.length + 1 << 24;
      for (let i = 0, { length } = key; i < length; i++) {
        all |= bytes[4 * at + i] = key.charCodeAt(i);
      }
      if (all > 0xff) return false;
    } else if (typeof key === "number" && (key | 0) === key) {
      queue[at] = key;
      queue[at + 2] = INTEGER;
    } else return false;
    this.#queued++;
    return true;
  }

  /**
   * Adds the queued keys in order, and writes their numbers to `numbers`. One short loop reads all
   * their slots first, so that the cache misses overlap.
   */
  addQueued(numbers: Int32Array): void {
    const [queue, slots, end] = [this.#queue, this.#slots, this.#queued * SLOT];
    const mask = slots.length - 1;
    for (let at = 0; at < end; at += SLOT) {
      queue[at + 3] = hashOf(queue[at]!, queue[at + 1]!, queue[at + 2]!) << 2 & mask;
    }
    for (let at = 0; at < end; at += SLOT) numbers[at >> 2] = slots[queue[at + 3]! + 3]!;
    for (let at = 0; at < end; at += SLOT) {
      const a = queue[at]!, b = queue[at + 1]!, c = queue[at + 2]!, home = queue[at + 3]!;
      const isHome = slots[home] === a && slots[home + 1] === b && slots[home + 2] === c;
      numbers[at >> 2] = isHome ? slots[home + 3]! : this.#addInline(a, b, c);
    }
    this.#queued = 0;
  }

  #addOther(given: unknown): number {
    // Copy strings, because a slice of a longer string would keep all of that string in memory.
    const key = typeof given === "string" ? ` ${given}`.slice(1) : toKey(given);
    this.#others.insert(key, this.size);
    this.bytes += MAPPED_BYTES + weightOf(key);
    return this.size++;
  }

  /** Returns the slot that holds the key, or the free slot where it belongs. */
  #find(a: number, b: number, c: number): number {
    const slots = this.#slots;
    const mask = slots.length - 1;
    let at = hashOf(a, b, c) << 2 & mask;
    while (slots[at + 2] !== 0 && (slots[at] !== a || slots[at + 1] !== b || slots[at + 2] !== c)) {
      at = at + SLOT & mask;
    }
    return at;
  }

  #addInline(a: number, b: number, c: number): number {
    const at = this.#find(a, b, c);
    if (this.#slots[at + 2] !== 0) return this.#slots[at + 3]!;
    this.#put(at, a, b, c, this.size);
    this.bytes += 12 * SLOT;
    if (++this.#filled * SLOT > 0.8 * this.#slots.length) this.#grow();
    return this.size++;
  }

  #put(at: number, a: number, b: number, c: number, number: number): void {
    const slots = this.#slots;
    slots[at] = a;
    slots[at + 1] = b;
    slots[at + 2] = c;
    slots[at + 3] = number;
  }

  #grow(): void {
    const old = this.#slots;
    this.#slots = new Int32Array(2 * old.length);
    for (let at = 0; at < old.length; at += SLOT) {
      const [a, b, c] = [old[at]!, old[at + 1]!, old[at + 2]!];
      if (c !== 0) this.#put(this.#find(a, b, c), a, b, c, old[at + 3]!);
    }
  }

  /** Yields the keys in the order of their numbers. */
  *keys(): Generator<Key> {
    const slots = this.#slots;
    // Reorder the slots by number, so that they and the caller's arrays are read sequentially.
    const ordered = new Int32Array(this.size * SLOT);
    for (let at = 0; at < slots.length; at += SLOT) {
      if (slots[at + 2] === 0) continue;
      for (let word = 0; word < 3; word++) {
        ordered[slots[at + 3]! * SLOT + word] = slots[at + word]!;
      }
    }
    const [bytes, others] = [Buffer.from(ordered.buffer), this.#others.keys()];
    let text = "";
    for (let at = 0; at < ordered.length; at += SLOT) {
      const [kind, start] = [ordered[at + 2]!, 4 * at % DECODE_BLOCK_BYTES];
      if (start === 0) text = bytes.toString("latin1", 4 * at, 4 * at + DECODE_BLOCK_BYTES);
      if (kind === 0) yield others.next().value!;
      else yield kind === INTEGER ? ordered[at]! : text.slice(start, start + (kind >> 24) - 1);
    }
  }
}
