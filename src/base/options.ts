import { UsageError } from "./errors.ts";
import { describeValue } from "./text.ts";

/** Refuses an option that is given and is not a whole number of at least `least`. */
export function checkCount(name: string, value: number | undefined, least = 1): void {
  if (value === undefined || (Number.isSafeInteger(value) && value >= least)) return;
  throw new UsageError(
    `${name} must be a whole number of at least ${least}, but is ${describeValue(value)}`,
  );
}
