import { EntryFinder } from "../../../features/entry_finder.ts";
import { blame } from "../../../features/leaf.ts";
import { leafReader, type Read } from "../../../features/leaf_reader.ts";
import { WireReader } from "../../../features/wire.ts";
import { ShardlineError } from "../../../platform/errors.ts";
import { quote } from "../../../platform/text.ts";
import { ColumnBuilder } from "./builder.ts";
import { type Rows, sliceRows } from "./column.ts";
import { type FastPath, fastPathFor } from "./fast_paths.ts";
import { type DictLayout, type Layout, type LeafLayout, leavesIn } from "./layout.ts";
import { ScalarRows } from "./scalar_rows.ts";

/** Two columns that must have the same lists at a level. */
interface Tie {
  level: number;
  first: LeafLayout;
  other: LeafLayout;
}

function tiesIn(layout: Layout): Tie[] {
  if (layout.kind === "leaf") return [];
  if (layout.kind === "dict") return layout.fields.flatMap(([, field]) => tiesIn(field));
  const [first, ...others] = leavesIn(layout);
  const own = others.map((other) => ({ level: layout.level, first: first!, other }));
  return [...own, ...tiesIn(layout.item)];
}

/** Decodes records into columns: `start`, `add` for each, then `finish`. */
export class RowDecoder {
  readonly #finder = new EntryFinder();
  readonly #leaves: LeafLayout[];
  readonly #reads: Read[];
  readonly #shortcuts: (FastPath | undefined)[];
  readonly #ties: Tie[];
  readonly #scalarRows: ScalarRows | undefined;
  /** For each column, the bytes that an example took last time. */
  #usual: number[];
  #builders: ColumnBuilder[] = [];
  #count = 0;
  /** The examples that the builders were made for. */
  #room = 0;

  constructor(layout: DictLayout) {
    this.#leaves = leavesIn(layout);
    this.#reads = this.#leaves.map((leaf) => leafReader(this.#finder, leaf.spec, leaf));
    this.#shortcuts = this.#leaves.map((leaf) => fastPathFor(leaf, this.#finder));
    this.#ties = tiesIn(layout);
    this.#scalarRows = ScalarRows.of(this.#leaves);
    this.#usual = this.#leaves.map(() => 0);
  }

  /** The examples that were added. */
  get count(): number {
    return this.#count;
  }

  /** The size of their elements. */
  get bytes(): number {
    let sum = 0;
    for (const builder of this.#builders) sum += builder.bytes;
    return sum;
  }

  start(rows: number): void {
    this.#count = 0;
    this.#builders = this.#leaves.map((leaf, i) =>
      new ColumnBuilder(leaf, rows, 1.2 * rows * this.#usual[i]!)
    );
    this.#room = rows;
    this.#scalarRows?.bind(this.#builders, true);
  }

  /** Throws a `FeatureError` for a bad record. Only `finish` may follow that. */
  add(record: Uint8Array): void {
    if (this.#count >= this.#room || !this.#scalarRows?.add(record, this.#count)) {
      this.#addAny(record);
      this.#scalarRows?.bind(this.#builders, false);
    }
    this.#count++;
  }

  #addAny(record: Uint8Array): void {
    const input = new WireReader(record);
    const builders = this.#builders;
    let column = -1;
    try {
      this.#finder.find(input);
      for (column = 0; column < builders.length; column++) {
        const builder = builders[column]!;
        if (!this.#shortcuts[column]?.(input, builder)) builder.add(this.#reads[column]!(input));
      }
      for (const tie of this.#ties) this.#check(tie);
    } catch (error) {
      throw blame(this.#leaves[column]?.path ?? "", error);
    }
  }

  #check({ level, first, other }: Tie): void {
    const [ours, theirs] = [first, other].map(({ column }) => this.#builders[column]!.levels);
    let from = this.#count;
    for (let outer = 0; outer < level; outer++) from = ours![outer]!.array[from]!;
    const [own, others] = [ours![level]!, theirs![level]!];
    for (let i = from; i < own.length; i++) {
      if (own.array[i] === others.array[i]) continue;
      throw new ShardlineError(
        `${quote(first.path)} and ${quote(other.path)} have different numbers of items`,
      );
    }
  }

  /** The first `count` examples, by default all. */
  finish(count = this.#count): Rows {
    const builders = this.#builders;
    this.#builders = [];
    if (this.#count > 0) this.#usual = builders.map(({ bytes }) => bytes / this.#count);
    const columns = builders.map((builder) => builder.finish());
    return sliceRows({ count, columns }, this.#leaves, 0, count);
  }
}
