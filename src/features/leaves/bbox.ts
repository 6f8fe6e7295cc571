import { ShardlineError } from "../../platform/errors.ts";
import { mismatch } from "../dtype.ts";
import { isList, isTensor, toTensor } from "../shapes.ts";
import type { BBoxSpec } from "../spec.ts";
import type { Leaf } from "../wire.ts";
import { tensorLeaf } from "./tensor.ts";

/** A box by its edges, whatever the order in which its feature stores them. */
export interface BBox {
  ymin: number;
  xmin: number;
  ymax: number;
  xmax: number;
}

export function bboxLeaf({ format = "REL_YXYX" }: BBoxSpec): Leaf {
  const tensor = tensorLeaf({ dtype: "float32", shape: [4], encoding: "none" });

  function numbersOf(value: unknown): unknown[] {
    if (isList(value) || isTensor(value)) return Array.from(toTensor(value, [4]).data);
    const { ymin, xmin, ymax, xmax } = (value ?? {}) as BBox;
    if (![ymin, xmin, ymax, xmax].every((edge) => typeof edge === "number")) {
      throw mismatch("{ ymin, xmin, ymax, xmax } or four numbers", value);
    }
    if (format === "XYWH") return [xmin, ymin, xmax - xmin, ymax - ymin];
    return format.endsWith("YXYX") ? [ymin, xmin, ymax, xmax] : [xmin, ymin, xmax, ymax];
  }

  function problemWith(numbers: number[]): string | undefined {
    if (!numbers.every(Number.isFinite)) return "must be four finite numbers";
    if (format.startsWith("REL") && numbers.some((edge) => edge < 0 || edge > 1)) {
      return "must lie between 0 and 1. Divide pixels by the image's size";
    }
    const [a, b, c, d] = numbers as [number, number, number, number];
    const isInverted = format === "XYWH" ? c < 0 || d < 0 : c < a || d < b;
    return isInverted ? "ends before it starts" : undefined;
  }

  return {
    ...tensor,
    write(out, value) {
      const numbers = numbersOf(value) as number[];
      const problem = problemWith(numbers);
      if (problem) throw new ShardlineError(`the ${format} box [${numbers.join(", ")}] ${problem}`);
      tensor.write(out, numbers);
    },
  };
}
