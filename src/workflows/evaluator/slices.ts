import { compareValues } from "../../data/key.ts";
import type { Example } from "../../features/decoder.ts";
import { isTensor } from "../../features/shapes.ts";
import { type FeatureSpec, leavesOf } from "../../features/spec.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { describeValue, quote } from "../../platform/text.ts";
import type { SliceValue } from "./evaluation.ts";
import { fieldOf } from "./prediction.ts";

/**
 * Identifies a slice: the index of its fields in `slices`, and their values. The key of all
 * examples is `[-1]`.
 */
export type SliceKey = [slicing: number, ...values: SliceValue[]];

export const OVERALL: SliceKey = [-1];

/** The names of the classes of each class label that has any. */
export function labelNamesIn(
  fields: Readonly<Record<string, FeatureSpec>>,
): Map<string, readonly string[]> {
  return new Map(
    leavesOf({ kind: "dict", fields }).flatMap(([path, spec]) =>
      spec.kind === "classLabel" && spec.names ? [[path.join("/"), spec.names]] : []
    ),
  );
}

function sliceValueOf(
  field: string,
  value: unknown,
  names: readonly string[] | undefined,
): SliceValue {
  if (typeof value === "bigint") {
    return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  }
  if (typeof value === "number") {
    return names?.[value] ?? (Number.isFinite(value) ? value + 0 : String(value));
  }
  if (value === null || typeof value === "string" || typeof value === "boolean") return value;
  throw new ShardlineError(
    `cannot slice by ${quote(field)}, which is ${
      isTensor(value) ? "a list" : describeValue(value)
    }. Derive one value in an extractor`,
  );
}

/** The slices that an example is in. */
export function slicesOf(
  example: Example,
  slicings: readonly (readonly string[])[],
  labelNames: ReadonlyMap<string, readonly string[]>,
): SliceKey[] {
  return slicings.map((fields, i) => [
    i,
    ...fields.map((field) => sliceValueOf(field, fieldOf(example, field), labelNames.get(field))),
  ]);
}

/** Nulls come last. */
export function compareSlices(a: SliceKey, b: SliceKey): number {
  const comparable = (key: SliceKey) =>
    key.map((value) => value === null ? ["~"] : [typeof value, value]);
  return compareValues(comparable(a), comparable(b));
}

/** As in `size = "Large" and night = true`. */
export function describeSlice(slice: Readonly<Record<string, SliceValue>>): string {
  return Object.entries(slice)
    .map(([field, value]) => `${field} = ${typeof value === "string" ? quote(value) : value}`).join(
      " and ",
    );
}
