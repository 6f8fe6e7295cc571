// Generates functions that access properties by name, which is several times faster than looping
// over the names. Names enter the generated code only as string literals.

import { LruCache } from "./lru_cache.ts";

/** Generated functions, cached by their source, so that later tasks reuse JIT-compiled code. */
const generated = new LruCache<unknown>(256);

function functionOf<F>(text: string): F {
  return (generated.get(text) ?? generated.set(text, new Function(`return ${text}`)())) as F;
}

/** Gives a function that makes an object in which `names[i]` holds `values[places[i]]`. */
export function objectMaker(
  names: readonly string[],
  places: readonly number[],
): (values: readonly unknown[]) => Record<string, unknown> {
  // Without brackets, that name would set the object's prototype.
  const keys = names.map((name) => name === "__proto__" ? '["__proto__"]' : JSON.stringify(name));
  return functionOf(`(values) => ({ ${keys.map((key, i) => `${key}: values[${places[i]}]`)} })`);
}

/** Gives a function that copies the property `names[i]` of an object to `values[i]`. */
export function propertyTaker(
  names: readonly string[],
): (object: object, values: unknown[]) => void {
  const lines = names.map((name, i) => `values[${i}] = object[${JSON.stringify(name)}];`);
  return functionOf(`(object, values) => { ${lines.join(" ")} }`);
}

/** Gives a function that calls `targets[i][methods[i]](first, object[names[i]])` for each `i`. */
export function methodCaller(
  names: readonly string[],
  methods: readonly string[],
): (targets: readonly object[], first: unknown, object: object) => void {
  const lines = names.map((name, i) =>
    `targets[${i}][${JSON.stringify(methods[i])}](first, object[${JSON.stringify(name)}]);`
  );
  return functionOf(`(targets, first, object) => { ${lines.join(" ")} }`);
}
