// Reads one leaf of a record. A leaf inside sequences is returned as nested lists.

import { ShardlineError } from "../platform/errors.ts";
import { plural } from "../platform/text.ts";
import { enter, type EntryFinder } from "./entry_finder.ts";
import * as leaves from "./leaf.ts";
import { type List, type Tensor, toTensor } from "./shapes.ts";
import * as specs from "./spec.ts";
import { only, type WireReader } from "./wire.ts";

/** Returns a feature's value. Call it after `EntryFinder.find` has scanned the record. */
export type Read = (input: WireReader) => unknown;

export interface LeafPlace {
  path: string;
  /** The declared lengths of the enclosing sequences, outermost first. */
  lengths: specs.Shape;
  /** Whether a record without the leaf's entries reads as `null`. */
  mayBeMissing: boolean;
}

export function leafReader(finder: EntryFinder, spec: specs.LeafSpec, place: LeafPlace): Read {
  const { path, lengths } = place;
  if (lengths.length > 0 && specs.isNullable(spec)) {
    const item = specs.nullableAsList(spec).item as specs.LeafSpec;
    const read = leafReader(finder, item, { ...place, lengths: [...lengths, null] });
    const single = (list: unknown): unknown => (list as []).length === 0 ? null : only(list as []);
    return (input) => mapItems(read(input), lengths.length, single);
  }
  const [values, shapes] = leaves.columnsFor(path, spec);
  const readValues = columnReader(finder, values, place);
  if (!shapes) return readValues;
  const readShapes = columnReader(finder, shapes, place);
  const declared = (spec as specs.TensorSpec).shape;
  return (input) => withShapes(readValues(input), readShapes(input), lengths.length, declared);
}

function columnReader(
  finder: EntryFinder,
  { name, leaf }: leaves.LeafColumn,
  { lengths, mayBeMissing }: LeafPlace,
): Read {
  const entry = finder.want(leaves.valuesKey(name, lengths.length), leaf.list);
  const levels = lengths.slice(1).map((_, level) =>
    finder.want(leaves.rowLengthsKey(name, level), leaves.rowLengthsLeaf.list)
  );
  return (input) => {
    if (mayBeMissing && entry.start < 0) return null;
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
