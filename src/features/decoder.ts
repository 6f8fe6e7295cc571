import { ShardlineError } from "../base/errors.ts";
import { plural } from "../base/text.ts";
import { enter, EntryFinder } from "./entry_finder.ts";
import { listOf } from "./items.ts";
import * as leaves from "./leaf.ts";
import { type List, type Tensor, toTensor } from "./shapes.ts";
import * as specs from "./spec.ts";
import { only, WireReader } from "./wire.ts";

/** An example that was read, when its features are not known to the compiler. */
export type Example = Record<string, unknown>;

/** Gives a feature's value. Sequences around it make lists of each leaf. */
type Read = (input: WireReader) => unknown;

export interface DecoderOptions {
  /** Reads absent text as `null`. TFDS's features.json does not say which text is optional. */
  absentText?: boolean;
}

/** Reads tf.train.Example records. */
export class Decoder {
  readonly #finder = new EntryFinder();
  readonly #absentText: boolean;
  readonly #read: Read;
  /** The feature that is being read. */
  #feature = "";

  constructor(spec: specs.DictSpec, { absentText = false }: DecoderOptions = {}) {
    this.#absentText = absentText;
    const read = this.#compile(spec, "", []);
    const hasDataset = specs.leavesOf(spec).some(([, , within]) => within.some(isDataset));
    this.#read = !hasDataset ? read : (input) => {
      const columns = read(input);
      this.#feature = "";
      return withRows(columns, spec, 0);
    };
  }

  decode(record: Uint8Array): Example {
    const input = new WireReader(record);
    this.#feature = "";
    try {
      this.#finder.find(input);
      return this.#read(input) as Example;
    } catch (error) {
      throw leaves.blame(this.#feature, error);
    }
  }

  /** `lengths` are those that the sequences around the feature declare, outermost first. */
  #compile(spec: specs.FeatureSpec, path: string, lengths: specs.Shape): Read {
    if ("fields" in spec) return this.#dictionary(spec, path, lengths);
    if ("item" in spec) return this.#compile(spec.item, path, [...lengths, spec.length]);
    if (lengths.length > 0 && specs.isNullable(spec)) {
      const read = this.#compile(specs.nullableAsList(spec), path, lengths);
      const single = (list: unknown): unknown =>
        (list as []).length === 0 ? null : only(list as []);
      return (input) => mapItems(read(input), lengths.length, single);
    }
    const [values, shapes] = leaves.columnsFor(path, spec);
    const mayLack = specs.isOptional(spec) ||
      (this.#absentText && spec.kind === "text" && lengths.length === 0);
    const readValues = this.#column(values, { path, lengths, mayLack });
    if (!shapes) return readValues;
    const readShapes = this.#column(shapes, { path, lengths, mayLack });
    const declared = (spec as specs.TensorSpec).shape;
    return (input) => withShapes(readValues(input), readShapes(input), lengths.length, declared);
  }

  #dictionary({ fields }: specs.DictSpec, path: string, lengths: specs.Shape): Read {
    const names = Object.keys(fields);
    const reads = Object.values(fields).map((field, i) =>
      this.#compile(field, leaves.joinName(path, names[i]!), lengths)
    );
    return (input) => {
      const example: Example = {};
      for (let i = 0; i < names.length; i++) example[names[i]!] = reads[i]!(input);
      return example;
    };
  }

  #column(
    { name, leaf }: leaves.Column,
    { path, lengths, mayLack }: { path: string; lengths: specs.Shape; mayLack: boolean },
  ): Read {
    const entry = this.#finder.want(leaves.valuesKey(name, lengths.length), leaf.list);
    const levels = lengths.slice(1).map((_, level) =>
      this.#finder.want(leaves.rowLengthsKey(name, level), leaves.rowLengthsLeaf.list)
    );
    return (input) => {
      this.#feature = path;
      if (mayLack && entry.start < 0) return null;
      if (lengths.length === 0) return leaf.read(enter(input, entry));
      const count = levels.length === 0 ? lengths[0] ?? undefined : undefined;
      let items = leaf.readMany(enter(input, entry), count);
      for (let level = levels.length - 1; level >= 0; level--) {
        const { data } = leaves.rowLengthsLeaf.read(enter(input, levels[level]!)) as Tensor;
        items = cut(items, data as Uint32Array, lengths[level + 1]!);
      }
      return checkLength(items, lengths[0]!);
    };
  }
}

function checkLength(items: unknown[], length: number | null): unknown[] {
  if (length === null || items.length === length) return items;
  throw new ShardlineError(
    `expected ${plural(length, "item")}, but the record holds ${items.length}`,
  );
}

function cut(items: unknown[], sizes: Uint32Array, declared: number | null): unknown[][] {
  checkLength(items, sizes.reduce((sum, size) => sum + size, 0));
  let at = 0;
  return Array.from(sizes, (size) => checkLength(items.slice(at, at += size), declared));
}

/** Maps what lies inside `depth` levels of arrays. */
function mapItems(value: unknown, depth: number, map: (item: unknown) => unknown): unknown {
  if (depth === 0) return map(value);
  return (value as unknown[]).map((item) => mapItems(item, depth - 1, map));
}

function withShapes(data: unknown, sizes: unknown, depth: number, declared: specs.Shape): unknown {
  if (data === null || sizes === null) return null;
  if (depth === 0) {
    return toTensor({ data: data as List, shape: [...(sizes as Tensor).data] }, declared);
  }
  const items = data as unknown[];
  return checkLength(sizes as unknown[], items.length).map((own, i) =>
    withShapes(items[i], own, depth - 1, declared)
  );
}

function isDataset(spec: specs.FeatureSpec): boolean {
  return spec.kind === "dataset";
}

/** Turns each nested dataset from lists of leaves into a list of items. */
function withRows(value: unknown, spec: specs.FeatureSpec, depth: number): unknown {
  if ("fields" in spec) {
    return Object.fromEntries(
      Object.entries(spec.fields).map((
        [name, field],
      ) => [name, withRows((value as Example)[name], field, depth)]),
    );
  }
  if (!("item" in spec)) return value;
  if (!isDataset(spec)) return withRows(value, spec.item, depth + 1);
  return Array.from(
    listOf(value, spec.item),
    (row) => depth === 0 ? withRows(row, spec.item, 0) : withRows(row, spec, depth - 1),
  );
}
