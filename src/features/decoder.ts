import { EntryFinder } from "./entry_finder.ts";
import { listOf } from "./items.ts";
import * as leaves from "./leaf.ts";
import { leafReader, type Read } from "./leaf_reader.ts";
import { joinName } from "./spec.ts";
import * as specs from "./spec.ts";
import { WireReader } from "./wire.ts";

/** An example that was read, when its features are not known to the compiler. */
export type Example = Record<string, unknown>;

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
      throw leaves.withFeatureName(this.#feature, error);
    }
  }

  /** `lengths` are the declared lengths of the enclosing sequences, outermost first. */
  #compile(spec: specs.FeatureSpec, path: string, lengths: specs.Shape): Read {
    if ("fields" in spec) return this.#dictionary(spec, path, lengths);
    if ("item" in spec) return this.#compile(spec.item, path, [...lengths, spec.length]);
    const mayBeMissing = specs.isOptional(spec) ||
      (this.#absentText && spec.kind === "text" && lengths.length === 0);
    const read = leafReader(this.#finder, spec, { path, lengths, mayBeMissing });
    return (input) => {
      this.#feature = path;
      return read(input);
    };
  }

  #dictionary({ fields }: specs.DictSpec, path: string, lengths: specs.Shape): Read {
    const names = Object.keys(fields);
    const reads = Object.values(fields).map((field, i) =>
      this.#compile(field, joinName(path, names[i]!), lengths)
    );
    return (input) => {
      const example: Example = {};
      for (let i = 0; i < names.length; i++) example[names[i]!] = reads[i]!(input);
      return example;
    };
  }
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
