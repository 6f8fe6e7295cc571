import { checkDepth, isPlainObject } from "./plain.ts";

/**
 * Makes a deep copy that a step may modify. Objects that are not plain data, such as file handles
 * and groups, are shared instead.
 */
export function copyValue<T>(value: T, depth = 0): T {
  if (typeof value !== "object" || value === null) return value;
  checkDepth(depth);
  if (isPlainObject(value)) {
    const copy: Record<string, unknown> = { ...value };
    for (const name in copy) {
      if (typeof copy[name] === "object") copy[name] = copyValue(copy[name], depth + 1);
    }
    return (Object.getPrototypeOf(value) ? copy : Object.setPrototypeOf(copy, null)) as T;
  }
  if (Array.isArray(value)) return value.map((part) => copyValue(part, depth + 1)) as T;
  if (value instanceof Map) return new Map(copyValue([...value], depth)) as T;
  if (value instanceof Set) return new Set(copyValue([...value], depth)) as T;
  // A Buffer's own `slice` makes no copy.
  if (value instanceof Uint8Array) return Uint8Array.prototype.slice.call(value) as T;
  if (ArrayBuffer.isView(value) && "slice" in value) {
    return (value as unknown as Int32Array).slice() as T;
  }
  const isData = value instanceof Date || value instanceof ArrayBuffer || value instanceof DataView;
  return isData ? structuredClone(value) : value;
}
