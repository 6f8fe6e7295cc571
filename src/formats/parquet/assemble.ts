import { objectReader } from "../table.ts";
import type { LeafCursor } from "./leaf_cursor.ts";
import { leavesOf, type ParquetLeaf, type ParquetShape } from "./shape.ts";

/** Gives a function that puts the next value together from the entries of its leaves. */
export function assembler(
  shape: ParquetShape,
  cursors: ReadonlyMap<ParquetLeaf, LeafCursor>,
): () => unknown {
  const own = leavesOf(shape).map((leaf) => cursors.get(leaf)!);
  // Every leaf below a node repeats that node's levels, so the first can speak for all.
  const first = own[0]!;
  if (shape.kind === "leaf") return () => first.take();
  if (shape.kind === "struct") {
    const read = objectReader(shape.names, shape.fields.map((field) => assembler(field, cursors)));
    return () => read(0);
  }
  const { definition, repetition } = shape;
  const inner = assembler(shape.inner, cursors);
  const skipIfAbsent = (): boolean => {
    if (first.definition >= definition) return false;
    for (const cursor of own) cursor.skip(definition);
    return true;
  };
  if (shape.kind === "optional") return () => skipIfAbsent() ? null : inner();
  return () => {
    const items: unknown[] = [];
    if (skipIfAbsent()) return items;
    do items.push(inner()); while (first.repetition === repetition);
    return items;
  };
}
