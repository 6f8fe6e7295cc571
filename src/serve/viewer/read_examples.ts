import { HTTPException } from "hono/http-exception";
import type { Example } from "../../features/decoder.ts";
import { ShardlineError, UsageError } from "../../platform/errors.ts";
import { plural, quote } from "../../platform/text.ts";
import { type SplitRequest, wholeNumber } from "./links.ts";

export type FoundExamples = { index: number; example: Example } | { index: number; error: string };

/** How many examples the split has. It throws if the expression is wrong. */
export function sizeOf({ served, split }: SplitRequest, columns: string[]): number {
  return served.dataset.read({ split, columns }).numExamples;
}

/** The index of the example that a request names, and the size of its split. */
export function placeOf(
  request: SplitRequest,
  columns: string[],
): { index: number; total: number } {
  const [index, total] = [wholeNumber(request, "index") ?? 0, sizeOf(request, columns)];
  if (index < total) return { index, total };
  throw new HTTPException(404, {
    message: `There is no example ${index}: ${quote(request.split)} has ${
      plural(total, "example")
    }`,
  });
}

/** The mean size of a record, used to limit how many are read for one page. */
export function bytesPerExample({ served }: SplitRequest): number {
  const { splits } = served.dataset;
  const sum = (key: "numBytes" | "numExamples"): number =>
    splits.reduce((total, split) => total + split[key], 0);
  return sum("numBytes") / sum("numExamples") || 1;
}

/** Returns the message of an error that bad data caused, and rethrows any other error. */
export function damageOf({ explain }: SplitRequest, error: unknown): string {
  if (error instanceof ShardlineError && !(error instanceof UsageError)) return explain(error);
  throw error;
}

/** Reads examples from `start` up to `end`, with images encoded. Only damaged examples are lost. */
export async function* readExamples(
  request: SplitRequest,
  columns: string[],
  start: number,
  end: number,
): AsyncGenerator<FoundExamples> {
  if (start >= end) return;
  const { served: { dataset }, split, signal } = request;
  const options = { split, columns, images: "encoded", workers: 0 } as const;
  let index = start;
  try {
    for await (const example of dataset.read({ ...options, skip: start, limit: end - start })) {
      yield { index: index++, example };
    }
  } catch (error) {
    damageOf(request, error);
    // A reader fails for a whole batch and then stops, so read the rest one at a time.
    const reader = dataset.read(options);
    for (; index < end && !signal.aborted; index++) {
      yield await reader.get(index).then(
        (example) => ({ index, example }),
        (error) => ({ index, error: damageOf(request, error) }),
      );
    }
  }
}
