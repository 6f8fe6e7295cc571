import type { FeatureSpec } from "../features/spec.ts";
import type { Tensor } from "../features/tensor.ts";
import { toJson as elementToJson } from "../values/json.ts";

/**
 * Writes a decoded value as JSON, without losing a digit. Tensors and images become nested arrays.
 */
export function toJson(value: unknown, spec: FeatureSpec): string {
  if (spec.kind === "dict") {
    const members = Object.entries(spec.fields).map(([name, field]) =>
      `${JSON.stringify(name)}:${toJson((value as Record<string, unknown>)[name], field)}`
    );
    return `{${members.join(",")}}`;
  }
  if (!("shape" in spec) || spec.shape.length === 0) return elementToJson(value);
  const { data, shape } = value as Tensor<ArrayLike<unknown>>;
  const isBool = spec.kind === "tensor" && spec.dtype === "bool";
  let next = 0;
  const nest = (depth: number): string => {
    if (depth === shape.length) return elementToJson(isBool ? data[next++] !== 0 : data[next++]);
    const parts = [];
    for (let i = 0; i < shape[depth]!; i++) parts.push(nest(depth + 1));
    return `[${parts.join(",")}]`;
  };
  return nest(0);
}
