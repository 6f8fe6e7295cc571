import { ShardlineError } from "../../platform/errors.ts";
import { quote, quoteAll } from "../../platform/text.ts";
import { mismatch } from "../dtype.ts";
import type { ClassLabelSpec } from "../spec.ts";
import { INT64_LIST, type Leaf, only, writeInteger } from "../wire.ts";

/** Returns a function that converts a label to its number, and throws for an invalid label. */
export function labelNumbering({ numClasses, names }: ClassLabelSpec): (value: unknown) => number {
  const ids = new Map(names?.map((name, id) => [name, id]));
  return (value) => {
    if (typeof value === "string" && names) {
      // A new string has no cached hash, and a few comparisons are cheaper than computing one.
      const id = names.length <= 12 ? names.indexOf(value) : ids.get(value) ?? -1;
      if (id >= 0) return id;
      throw new ShardlineError(`${quote(value)} is not one of ${quoteAll(names)}`);
    }
    const numeric = typeof value === "bigint" ||
      (typeof value === "string" && /^-?\d+$/.test(value));
    const id = (numeric ? Number(value) : value) as number;
    if (Number.isInteger(id) && id >= -1 && id < (numClasses || Infinity)) return id;
    throw mismatch(`${names ? "a name or " : ""}a number from 0 to ${numClasses - 1}`, value);
  };
}

export function classLabelLeaf(spec: ClassLabelSpec): Leaf {
  const idOf = labelNumbering(spec);
  return {
    list: INT64_LIST,
    write: (out, value) => writeInteger(out, idOf(value)),
    read: (input) => idOf(only(input.integers())),
    readMany: (input) => input.integers().map(idOf),
  };
}
