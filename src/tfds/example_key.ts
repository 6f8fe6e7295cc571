import { ShardlineError } from "../base/errors.ts";
import { describeValue } from "../base/text.ts";

/** Identifies an example within its split, and decides its place. `1` and `"1"` are one key. */
export type ExampleKey = string | number | bigint | Uint8Array;

/** What TFDS hashes for a key, after the split's name. */
export function hashedForm(key: unknown): string | Uint8Array {
  if (typeof key === "string") return key.includes("\\") ? key.replaceAll("\\", "/") : key;
  if (Number.isSafeInteger(key) || typeof key === "bigint") return String(key);
  if (key instanceof Uint8Array) return key;
  throw new ShardlineError(
    `a key is a string, a safe integer, a bigint or a Uint8Array, but is ${describeValue(key)}`,
  );
}
