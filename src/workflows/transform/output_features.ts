// Determines the features of the transformed examples. An output that is neither an unchanged input
// nor declared with `as` is inferred from its values in all splits.

import type { Combiner } from "../../engine/graph/combiner.ts";
import type { Dtype } from "../../features/dtype.ts";
import type { Feature } from "../../features/feature.ts";
import * as features from "../../features/features.ts";
import { isList, isTensor } from "../../features/shapes.ts";
import type { DictSpec, FeatureSpec } from "../../features/spec.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { describeValue, quote } from "../../platform/text.ts";
import { isConstant } from "./analysers.ts";
import type { Node } from "./column.ts";

/** A summary of the values seen for one output. */
export interface Seen {
  /** The `typeof` names of the elements, or "bytes". */
  types: string[];
  /**
   * `null` for a dimension that varies, and for any array's length. Absent until a value is seen.
   */
  shape?: (number | null)[];
  hasNull: boolean;
}

const ADVICE = "Declare its feature with .as(…)";

function typeOf(element: unknown): string {
  if (element instanceof Uint8Array) return "bytes";
  if (["number", "bigint", "boolean", "string"].includes(typeof element)) return typeof element;
  throw new ShardlineError(
    `it holds ${describeValue(element)}${element === null ? " in a list" : ""}`,
  );
}

function seenIn(value: unknown): Seen {
  if (value === null) return { types: [], hasNull: true };
  const list = isTensor(value)
    ? value.data
    : isList(value) && !(value instanceof Uint8Array) && value;
  if (!list) return { types: [typeOf(value)], shape: [], hasNull: false };
  const shape = isTensor(value) ? value.shape : [null];
  return { types: [...new Set(Array.from(list, typeOf))], shape, hasNull: false };
}

function mergeSeen(into: Seen, { types, shape, hasNull }: Seen): void {
  for (const type of types) if (!into.types.includes(type)) into.types.push(type);
  into.hasNull ||= hasNull;
  if (!shape) return;
  if (into.shape && into.shape.length !== shape.length) {
    throw new ShardlineError("its values differ in their number of dimensions");
  }
  into.shape = shape.map((size, i) => size && (into.shape ?? shape)[i] === size ? size : null);
}

function withOutputName<T>(output: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof ShardlineError)) throw error;
    throw new ShardlineError(
      `Cannot infer the output ${quote(output)}: ${error.message}. ${ADVICE}`,
    );
  }
}

/** A combiner that summarises the values of these outputs over all examples. */
export function observeTypes(outputs: readonly string[]): Combiner<unknown[], Seen[], Seen[]> {
  const each = (all: Seen[], other: (i: number) => Seen): Seen[] => {
    for (const [i, seen] of all.entries()) {
      withOutputName(outputs[i]!, () => mergeSeen(seen, other(i)));
    }
    return all;
  };
  return {
    create: () => outputs.map(() => ({ types: [], hasNull: false })),
    add: (all, values) => each(all, (i) => seenIn(values[i])),
    merge: (all, later) => each(all, (i) => later[i]!),
    extract: (all) => all,
  };
}

/** Returns an output's feature if it is known without looking at the values. */
export function declaredFeature(
  node: Node,
  inputs: Readonly<Record<string, FeatureSpec>>,
): FeatureSpec | undefined {
  if (node.step === "field") {
    return (declaredFeature(node.of[0], inputs) as DictSpec).fields[node.name];
  }
  return node.step === "input" ? inputs[node.name] : node.step === "as" ? node.spec : undefined;
}

const DTYPES: Record<string, Dtype> = {
  "": "float64",
  "number": "float64",
  "bigint": "int64",
  "bigint,number": "float64",
  "boolean": "bool",
  "string": "string",
  "bytes": "string",
};

/** Our analysers give float32 or int32. So does `fill` after them, if its value fits. */
function ownDtype(node: Node): Dtype | undefined {
  if (node.step === "fill") {
    const [own, filler] = [ownDtype(node.of[0]), node.of[1]];
    const value = filler.step === "constant" && filler.value;
    const fits = typeof value === "number" &&
      value === (own === "int32" ? value | 0 : Math.fround(value));
    return fits ? own : undefined;
  }
  if (node.step !== "analyse" || isConstant(node.analysis)) return undefined;
  return ["zScore", "minMax"].includes(node.analysis.analyser) ? "float32" : "int32";
}

export function inferredFeature(output: string, node: Node, seen: Seen): FeatureSpec {
  const { types, shape = [], hasNull } = seen;
  return withOutputName(output, () => {
    const kinds = types.toSorted().join();
    const dtype = ownDtype(node) ?? DTYPES[kinds];
    if (!dtype) {
      throw new ShardlineError(`its values are of the types ${types.toSorted().join(" and ")}`);
    }
    if (shape.length > 0) {
      if (hasNull) {
        throw new ShardlineError(
          "it holds both lists and null, for which fill([]) gives an empty list",
        );
      }
      return features.tensor({ shape, dtype }).spec;
    }
    const single: Feature = kinds === "string" ? features.text() : features.scalar(dtype);
    return (hasNull ? features.nullable(single) : single).spec;
  });
}
