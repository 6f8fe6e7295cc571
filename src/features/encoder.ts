import { Buffer } from "node:buffer";
import { ShardlineError } from "../platform/errors.ts";
import { propertyTaker } from "../platform/objects.ts";
import { displayPath, formatCount, GiB, MiB, quote, quoteAll } from "../platform/text.ts";
import { type ByteWriter, tooLarge, varintSize } from "../platform/wasm/byte_writer.ts";
import { readExactly } from "../storage/bytes.ts";
import { type FileLike, toHandle } from "../storage/file_handle.ts";
import { isRemote } from "../storage/location.ts";
import { mismatch } from "./dtype.ts";
import { type EntrySlot, EntryWriter, writeTag } from "./entry_writer.ts";
import { itemsOf } from "./items.ts";
import { FeatureError, withFeatureName } from "./leaf.ts";
import * as leaves from "./leaf.ts";
import { LoadedFile, namesFile } from "./loaded_file.ts";
import { scalarsWriter } from "./scalar_writer.ts";
import { joinName } from "./spec.ts";
import * as specs from "./spec.ts";
import { FIELD_1, type Leaf } from "./wire.ts";

/**
 * The size limit of an example with its key, which must fit in WASM memory with a full sort buffer.
 */
export const MAX_EXAMPLE_BYTES = 1.5 * GiB;

const LARGEST_REUSED = 8 * MiB;

/** The value of one leaf. Inside sequences it is the array of all its items. */
class Holder implements EntrySlot {
  value: unknown;
  readonly feature: string;
  readonly many: boolean;
  #room = new Uint8Array();

  constructor(feature: string, many: boolean) {
    this.feature = feature;
    this.many = many;
    this.clear();
  }

  clear(): void {
    this.value = this.many ? [] : undefined;
  }

  /** Returns a buffer to read a file into. Reusing it avoids one allocation for every example. */
  roomFor(size: number): Uint8Array {
    if (this.many || size > LARGEST_REUSED) return new Uint8Array(size);
    if (size > this.#room.length) this.#room = new Uint8Array(2 * size);
    return this.#room.subarray(0, size);
  }
}

/** Takes a value, and stores its parts in their holders. */
type Spread = (value: unknown) => void;

/**
 * Writes examples as tf.train.Example, byte for byte as protobuf's deterministic mode would. For
 * each example, call `take`, await its result if it is a promise, and then call `write`.
 */
export class Encoder {
  readonly #entries: EntryWriter[] = [];
  readonly #keys = new Set<string>();
  readonly #holders: Holder[] = [];
  /** The holders of image and audio features, whose values may be files. */
  readonly #media: Holder[] = [];
  readonly #spread: Spread;
  readonly #checkNames: (example: unknown) => void;
  /** The fast path, if all features are scalars, and the example that it will write next. */
  readonly #writeScalars: ReturnType<typeof scalarsWriter>;
  #example: unknown;
  /** Whether the holders may contain leftovers from an example that failed. */
  #dirty = false;
  #headerSize = 0;

  constructor(spec: specs.DictSpec) {
    this.#spread = this.#dictionary(spec, "", []);
    this.#entries.sort((a, b) => Buffer.compare(a.key, b.key));
    this.#checkNames = nameCheck(spec, "");
    this.#writeScalars = scalarsWriter(spec, this.#entries);
  }

  /** `levels` hold the lengths of the sequences around the feature, outermost first. */
  #compile(spec: specs.FeatureSpec, path: string, levels: Holder[]): Spread | Holder {
    if ("fields" in spec) return this.#dictionary(spec, path, levels);
    if ("item" in spec) return this.#sequence(spec, path, levels);
    if (levels.length > 0 && specs.isNullable(spec)) {
      const spread = this.#sequence(specs.nullableAsList(spec), path, levels);
      return (value) => spread(value === null || value === undefined ? [] : [value]);
    }
    const holder = this.#leaf(spec, path, levels);
    return holder.many ? (value) => (holder.value as unknown[]).push(value) : holder;
  }

  #dictionary(spec: specs.DictSpec, path: string, levels: Holder[]): Spread {
    const { fields } = spec;
    const names = Object.keys(fields);
    const fullNames = names.map((name) => joinName(path, name));
    const parts = Object.values(fields);
    const targets = parts.map((spec, i) => this.#compile(spec, fullNames[i]!, levels));
    const mayBeMissing = parts.map((spec) => specs.isNullable(spec) || specs.isOptional(spec));
    const [take, values] = [propertyTaker(names), names.map((): unknown => undefined)];
    const checkNames = nameCheck(spec, path);
    return (value) => {
      checkNames(value);
      take(value as object, values);
      for (let i = 0; i < names.length; i++) {
        const part = values[i];
        values[i] = undefined;
        const target = targets[i]!;
        if (part === undefined && !mayBeMissing[i]) {
          throw new FeatureError(fullNames[i]!, "the value is missing");
        }
        if (typeof target === "function") target(part);
        else target.value = part;
      }
    };
  }

  #sequence(spec: specs.SequenceSpec, path: string, levels: Holder[]): Spread {
    const lengths = this.#hold(path, true);
    const spreadItem = this.#compile(spec.item, path, [...levels, lengths]) as Spread;
    return (value) => {
      try {
        const items = itemsOf(value, spec);
        (lengths.value as number[]).push(items.length);
        for (let i = 0; i < items.length; i++) spreadItem(items[i]);
      } catch (error) {
        throw withFeatureName(path, error);
      }
    };
  }

  #leaf(spec: specs.LeafSpec, feature: string, levels: Holder[]): Holder {
    const holder = this.#hold(feature, levels.length > 0);
    if (spec.kind === "image" || spec.kind === "audio") this.#media.push(holder);
    const add = (key: string, slot: EntrySlot, leaf: Pick<Leaf, "list" | "write">): void => {
      if (this.#keys.has(key)) {
        throw new ShardlineError(`Two features are both stored as ${quote(key)}. Rename one`);
      }
      this.#keys.add(key);
      const optional = specs.isOptional(spec);
      this.#entries.push(new EntryWriter({ feature, key, optional }, slot, leaf));
    };
    for (const column of leaves.columnsFor(feature, spec)) {
      const { name, leaf } = column!;
      add(leaves.valuesKey(name, levels.length), holder, holder.many ? each(leaf, levels) : leaf);
      for (const [level, lengths] of levels.slice(1).entries()) {
        add(leaves.rowLengthsKey(name, level), lengths, leaves.rowLengthsLeaf);
      }
    }
    return holder;
  }

  #hold(feature: string, many: boolean): Holder {
    return this.#holders[this.#holders.push(new Holder(feature, many)) - 1]!;
  }

  #clear(): void {
    for (let i = 0; i < this.#holders.length; i++) this.#holders[i]!.clear();
    this.#dirty = false;
  }

  /** Takes the next example. Returns a promise if it names files, which must be read. */
  take(example: unknown): Promise<void> | undefined {
    if (this.#writeScalars) {
      this.#checkNames(example);
      this.#example = example;
      return undefined;
    }
    this.#resetAndSpread(example);
    return this.#media.some(holdsFile) ? this.#readFiles() : undefined;
  }

  #resetAndSpread(example: unknown): void {
    if (this.#dirty) this.#clear();
    this.#dirty = true;
    this.#spread(example);
  }

  async #readFiles(): Promise<void> {
    let total = 0;
    for (const holder of this.#media.filter(holdsFile)) {
      const load = async (given: FileLike): Promise<LoadedFile> => {
        const file = toHandle(given);
        // Text from a data file must not make a build send requests, least of all with the user's
        // credentials for a bucket.
        if (typeof given === "string" && isRemote(file.location)) {
          throw new ShardlineError(
            `${quote(displayPath(given))} is a URL, and text is taken only as a path. ` +
              "To fetch it, give new URL(…), or a file from downloads",
          );
        }
        const size = await file.size();
        if ((total += size) > MAX_EXAMPLE_BYTES) throw tooLarge(total, MAX_EXAMPLE_BYTES);
        const bytes = holder.roomFor(size);
        await readExactly(file.location, 0, bytes);
        return new LoadedFile(file, bytes);
      };
      try {
        if (!holder.many) holder.value = await load(holder.value as FileLike);
        const items = holder.many ? holder.value as unknown[] : [];
        for (const [i, item] of items.entries()) if (namesFile(item)) items[i] = await load(item);
      } catch (error) {
        throw withFeatureName(holder.feature, error);
      }
    }
  }

  write(out: ByteWriter): void {
    const start = out.at;
    out.reserve(this.#headerSize);
    const contentsAt = out.at += this.#headerSize;
    if (!this.#writeScalars || !this.#tryScalars(out)) this.#writeEntries(out);
    const contents = out.at - contentsAt;
    this.#headerSize = 1 + varintSize(contents);
    const missing = start + this.#headerSize - contentsAt;
    if (missing !== 0) out.shift(contentsAt, missing);
    const end = out.at;
    out.at = start;
    writeTag(out, FIELD_1, contents);
    out.at = end;
  }

  /**
   * Tries the fast path. If it fails, this loads the example into the holders and returns false, so
   * that the general path can produce the error message.
   */
  #tryScalars(out: ByteWriter): boolean {
    const start = out.at;
    const example = this.#example;
    this.#example = undefined;
    try {
      this.#writeScalars!(out, example as object);
      return true;
    } catch {
      out.at = start;
      this.#resetAndSpread(example);
      return false;
    }
  }

  #writeEntries(out: ByteWriter): void {
    const entries = this.#entries;
    let i = 0;
    try {
      for (; i < entries.length; i++) entries[i]!.write(out);
    } catch (error) {
      throw withFeatureName(entries[i]!.feature, error);
    }
    this.#clear();
  }
}

/**
 * Returns a function that throws unless given an object whose properties are all declared fields.
 */
function nameCheck({ fields }: specs.DictSpec, path: string): (value: unknown) => void {
  const names = Object.keys(fields);
  return (value) => {
    if (typeof value !== "object" || value === null || Array.isArray(value)) {
      throw withFeatureName(path, mismatch(`an object with ${quoteAll(names)}`, value));
    }
    let position = 0;
    for (const name in value) {
      if (name !== names[position++] && !Object.hasOwn(fields, name)) {
        throw new FeatureError(path, `${quote(name)} is not one of ${quoteAll(names)}`);
      }
    }
  };
}

function holdsFile({ value, many }: Holder): boolean {
  return many ? (value as unknown[]).some(namesFile) : namesFile(value);
}

/** Writes all the items of a leaf into one list. */
function each({ list, write }: Leaf, levels: Holder[]): Pick<Leaf, "list" | "write"> {
  return {
    list,
    write(out, value) {
      const items = value as unknown[];
      let i = 0;
      try {
        for (; i < items.length; i++) write(out, items[i]);
      } catch (error) {
        if (!(error instanceof ShardlineError)) throw error;
        throw new ShardlineError(`at ${indexOf(i, levels)}, ${error.message}`);
      }
    },
  };
}

/** Converts an index in the flat list to the item's position in its sequences, as in `[2][0]`. */
function indexOf(flat: number, levels: Holder[]): string {
  let index = "";
  for (const level of levels.toReversed()) {
    let row = 0;
    for (const lengths = level.value as number[]; flat >= lengths[row]!;) flat -= lengths[row++]!;
    index = `[${formatCount(flat)}]${index}`;
    flat = row;
  }
  return index;
}
