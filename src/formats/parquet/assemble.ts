import { objectReader } from "../table.ts";
import type { LeafCursor } from "./leaf_cursor.ts";
import { leavesOf, type ParquetLeaf, type ParquetShape } from "./shape.ts";

/** Returns a function that assembles the next nested value from the entries of its leaf columns. */
export function assembler(
  shape: ParquetShape,
  cursors: ReadonlyMap<ParquetLeaf, LeafCursor>,
): () => unknown {
  const own = leavesOf(shape).map((leaf) => cursors.get(leaf)!);
  // All leaves below a node have the same levels for that node, so checking the first is enough.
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
