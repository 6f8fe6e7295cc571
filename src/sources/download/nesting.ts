import { checkDepth, isPlainObject } from "../../data/plain.ts";
import type { FileHandle, FileLike } from "../../storage/file_handle.ts";

/** One `Leaf`, or any nesting of arrays and plain objects around some. */
export type Nested<Leaf> =
  | Leaf
  | readonly Nested<Leaf>[]
  | { readonly [name: string]: Nested<Leaf> };

/** The same structure, with each leaf replaced by a handle. */
export type Handles<T> = T extends FileLike ? FileHandle
  : { -readonly [K in keyof T]: Handles<T[K]> };

function mapLeaves(value: unknown, convert: (leaf: unknown) => unknown, depth = 0): unknown {
  checkDepth(depth);
  const inner = (part: unknown): unknown => mapLeaves(part, convert, depth + 1);
  if (Array.isArray(value)) return Array.from(value, inner);
  if (!isPlainObject(value)) return convert(value);
  return Object.fromEntries(Object.entries(value).map(([name, part]) => [name, inner(part)]));
}

/** Checks every leaf first, and then gets them all concurrently. */
export async function getEach<T, Leaf>(
  nested: T,
  check: (leaf: unknown) => Leaf,
  get: (leaf: Leaf) => Promise<FileHandle>,
): Promise<Handles<T>> {
  const leaves: Leaf[] = [];
  const numbered = mapLeaves(nested, (leaf) => leaves.push(check(leaf)) - 1);
  const handles = await Promise.all(leaves.map(get));
  return mapLeaves(numbered, (index) => handles[index as number]) as Handles<T>;
}
