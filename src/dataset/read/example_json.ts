import { toJson as elementToJson } from "../../data/json.ts";
import type { Tensor } from "../../features/shapes.ts";
import { type FeatureSpec, innermost } from "../../features/spec.ts";

/**
 * Writes a decoded value as JSON, without losing a digit. Tensors and images become nested arrays.
 */
export function toJson(value: unknown, feature: FeatureSpec): string {
  // Only sequences read back as arrays. They can be outside or inside their dictionaries.
  if (Array.isArray(value)) return `[${value.map((item) => toJson(item, feature)).join(",")}]`;
  const spec = innermost(feature);
  if ("fields" in spec) {
    const members = Object.entries(spec.fields).map(([name, field]) =>
      `${JSON.stringify(name)}:${toJson((value as Record<string, unknown>)[name], field)}`
    );
    return `{${members.join(",")}}`;
  }
  const { data, shape } = (value ?? {}) as Partial<Tensor<ArrayLike<unknown>>>;
  if (!data || !shape) return elementToJson(value);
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
