import { EntryFinder } from "../../../features/entry_finder.ts";
import { withFeatureName } from "../../../features/leaf.ts";
import { leafReader, type Read } from "../../../features/leaf_reader.ts";
import { WireReader } from "../../../features/wire.ts";
import { ShardlineError } from "../../../platform/errors.ts";
import { quote } from "../../../platform/text.ts";
import { ColumnBuilder } from "./builder.ts";
import { type Rows, sliceRows } from "./column.ts";
import { type FastPath, fastPathFor } from "./fast_paths.ts";
import { type DictLayout, type Layout, type LeafLayout, leavesIn } from "./layout.ts";
import { ScalarRows } from "./scalar_rows.ts";

/** Two columns whose lists must have the same lengths at one level. */
interface LengthConstraint {
  level: number;
  first: LeafLayout;
  other: LeafLayout;
}

function constraintsIn(layout: Layout): LengthConstraint[] {
  if (layout.kind === "leaf") return [];
  if (layout.kind === "dict") return layout.fields.flatMap(([, field]) => constraintsIn(field));
  const [first, ...others] = leavesIn(layout);
  const own = others.map((other) => ({ level: layout.level, first: first!, other }));
  return [...own, ...constraintsIn(layout.item)];
}

/** Decodes records into columns: `start`, `add` for each, then `finish`. */
export class RowDecoder {
  readonly #finder = new EntryFinder();
  readonly #leaves: LeafLayout[];
  readonly #reads: Read[];
  readonly #fastPaths: (FastPath | undefined)[];
  readonly #constraints: LengthConstraint[];
  readonly #scalarRows: ScalarRows | undefined;
  /** For each column, the average bytes per example in the previous batch. */
  #bytesPerRow: number[];
  #builders: ColumnBuilder[] = [];
  #count = 0;
  /** The number of examples that the builders were allocated for. */
  #room = 0;

  constructor(layout: DictLayout) {
    this.#leaves = leavesIn(layout);
    this.#reads = this.#leaves.map((leaf) => leafReader(this.#finder, leaf.spec, leaf));
    this.#fastPaths = this.#leaves.map((leaf) => fastPathFor(leaf, this.#finder));
    this.#constraints = constraintsIn(layout);
    this.#scalarRows = ScalarRows.of(this.#leaves);
    this.#bytesPerRow = this.#leaves.map(() => 0);
  }

  /** The number of examples added. */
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
      new ColumnBuilder(leaf, rows, 1.2 * rows * this.#bytesPerRow[i]!)
    );
    this.#room = rows;
    this.#scalarRows?.bind(this.#builders, true);
  }

  /** Throws a `FeatureError` for a bad record. After that, only `finish` may be called. */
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
        if (!this.#fastPaths[column]?.(input, builder)) builder.add(this.#reads[column]!(input));
      }
      for (const constraint of this.#constraints) this.#check(constraint);
    } catch (error) {
      throw withFeatureName(this.#leaves[column]?.path ?? "", error);
    }
  }

  #check({ level, first, other }: LengthConstraint): void {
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
    if (this.#count > 0) this.#bytesPerRow = builders.map(({ bytes }) => bytes / this.#count);
    const columns = builders.map((builder) => builder.finish());
    return sliceRows({ count, columns }, this.#leaves, 0, count);
  }
}
