// The sources that read no files.

import { ShardlineError } from "../../platform/errors.ts";
import { describeValue, formatCount } from "../../platform/text.ts";
import { elementsPerPiece } from "../plan/piece_size.ts";
import { type AnyIterable, drain } from "../steps/drain.ts";
import type { Emit } from "../steps/feed.ts";
import { checkFunction, type Collection, fromSource } from "./collection.ts";
import type { Piece, ReadContext, Source } from "./source.ts";

export interface IndexRange extends Piece {
  start: number;
  end: number;
}

/** The assumed size of an element, for comparing task weights between sources. */
const ELEMENT_WEIGHT = 1024;

function cutEvenly(count: number, grain: number): IndexRange[] {
  const size = Math.ceil(elementsPerPiece(count) / grain) * grain;
  return Array.from({ length: Math.ceil(count / size) }, (_, i) => {
    const [start, end] = [i * size, Math.min(count, (i + 1) * size)];
    return { start, end, weight: (end - start) * ELEMENT_WEIGHT };
  });
}

/** Emits `valueAt(position)` for each position in a range. */
export async function emitRange<T>(
  { start, end }: IndexRange,
  { progress }: Pick<ReadContext<unknown>, "progress">,
  emit: Emit<T>,
  valueAt: (position: number) => T,
): Promise<void> {
  for (let position = start; position < end; position++) {
    const busy = emit(valueAt(position), 0, position);
    if (busy) await busy;
    progress((position + 1 - start) / (end - start));
  }
}

/**
 * A collection of the given values. In a build, the driver sends them to the workers, so they must
 * be serialisable data or file handles.
 */
export function create<const T>(values: Iterable<T>): Collection<T> {
  if (typeof values !== "object" || typeof values?.[Symbol.iterator] !== "function") {
    throw new ShardlineError(`create needs an array or iterable, but got ${describeValue(values)}`);
  }
  const copy = Array.from(values);
  const source: Source<T, T, IndexRange> = {
    identity: "create",
    description: "the values given to create",
    items: () => copy,
    cheap: true,
    cut: (items, _, grain) => cutEvenly(items.length, grain),
    async read(piece, context, emit) {
      const own = await context.items.slice(piece.start, piece.end);
      await emitRange(piece, context, emit, (position) => own[position - piece.start]!);
    },
    locate: ({ position }) => `the value at index ${formatCount(position)} of create`,
  };
  return fromSource("create", source);
}

/** The integers from 0, or from `start`, up to but excluding `end`. */
export function range(end: number): Collection<number>;
/** The integers from `start` up to but excluding `end`, by a `step` that may be negative. */
export function range(start: number, end: number, step?: number): Collection<number>;
export function range(first: number, second?: number, step = 1): Collection<number> {
  const [start, end] = second === undefined ? [0, first] : [first, second];
  const identity = `range(${start}, ${end}${step === 1 ? "" : `, ${step}`})`;
  if (![start, end, step].every(Number.isSafeInteger) || step === 0) {
    throw new ShardlineError(`Cannot make ${identity}: it needs integers, and a step other than 0`);
  }
  const valueAt = (position: number): number => start + position * step;
  const source: Source<number, never, IndexRange> = {
    identity,
    description: identity,
    cheap: true,
    cut: (_items, _findings, grain) =>
      cutEvenly(Math.max(0, Math.ceil((end - start) / step)), grain),
    read: (piece, context, emit) => emitRange(piece, context, emit, valueAt),
    locate: ({ position }) => `${valueAt(position)} of ${identity}`,
  };
  return fromSource("range", source);
}

/** What a generator function yields. It is one task, so it runs on one core. */
export function generate<const T>(
  generator: () => AnyIterable<T> | PromiseLike<AnyIterable<T>>,
): Collection<T> {
  checkFunction("generate", generator);
  const source: Source<T> = {
    identity: "generate",
    description: "the generator",
    cut: () => [{ weight: 0 }],
    async read(_piece, _context, emit) {
      let position = 0;
      await drain(await generator(), (value) => emit(value, 0, position++), (thrown) => thrown);
    },
    locate: ({ position }) => `yield number ${formatCount(position + 1)} of the generator`,
  };
  return fromSource("generate", source);
}
