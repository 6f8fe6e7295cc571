import { ShardlineError } from "../../platform/errors.ts";
import { describeValue } from "../../platform/text.ts";

/** Identifies an example within its split, and decides its position. `1` and `"1"` are one key. */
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

/** The decimal form of a key that is itself the sort position, because shuffling is disabled. */
export function orderedForm(key: unknown): string {
  const fits = typeof key === "bigint"
    ? BigInt.asIntN(128, key) === key
    : Number.isSafeInteger(key);
  if (fits) return String(key);
  throw new ShardlineError(
    `with disableShuffling, a key is a safe integer or a bigint below 2^127, but is ${
      describeValue(key)
    }`,
  );
}
