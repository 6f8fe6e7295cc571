// The fast path for examples whose features are all scalars, such as the rows of a table. Unusual
// and invalid values fall back to the leaves, which produce all the error messages.

import { methodCaller } from "../platform/objects.ts";
import { type ByteWriter, varintSize } from "../platform/wasm/byte_writer.ts";
import { maxValueOf, type NumericDtype } from "./dtype.ts";
import type { EntryWriter } from "./entry_writer.ts";
import { labelNumbering } from "./leaves/class_label.ts";
import type { DictSpec, FeatureSpec } from "./spec.ts";
import { FIELD_1 } from "./wire.ts";

type Method = "integer" | "float" | "text" | "label" | "any";

/** From this length on, the runtime encodes a string faster than a loop does. */
const SHORT_TEXT = 48;
const MAX_FLOAT = 2 ** 127;

function methodFor(spec: FeatureSpec): Method | undefined {
  if (spec.kind === "text") return "text";
  if (spec.kind === "classLabel") return "label";
  if (spec.kind !== "tensor" || spec.shape.length > 0) return undefined;
  if (spec.encoding !== "none") return "any";
  if (spec.dtype === "string") return "text";
  return spec.dtype === "float32" ? "float" : spec.dtype.includes("int") ? "integer" : "any";
}

/** Each method writes one entry. A typical value's size, and so its header, is known in advance. */
class ScalarWriter implements Record<Method, unknown> {
  readonly #entry: EntryWriter;
  readonly #most: number;
  readonly #idOf: ((value: unknown) => number) | undefined;

  constructor(entry: EntryWriter, spec: FeatureSpec) {
    this.#entry = entry;
    const isInteger = spec.kind === "tensor" && methodFor(spec) === "integer";
    this.#most = isInteger ? Number(maxValueOf(spec.dtype as NumericDtype)) : Infinity;
    this.#idOf = spec.kind === "classLabel" ? labelNumbering(spec) : undefined;
  }

  any(out: ByteWriter, value: unknown): void {
    this.#entry.writeValue(out, value);
  }

  integer(out: ByteWriter, value: number): void {
    if (!Number.isSafeInteger(value) || value < 0 || value > this.#most) {
      return this.any(out, value);
    }
    const low = value >>> 0;
    const high = low === value ? 0 : (value - low) / 2 ** 32;
    const size = high === 0 ? varintSize(low) : high < 8 ? 5 : 5 + varintSize(high >>> 3);
    if (this.#entry.begin(out, size)) out.varint64(low, high);
    else this.any(out, value);
  }

  label(out: ByteWriter, value: unknown): void {
    if (value === null || value === undefined) this.any(out, value);
    else this.integer(out, this.#idOf!(value));
  }

  float(out: ByteWriter, value: unknown): void {
    const isUsual = typeof value === "number" && Math.abs(value) < MAX_FLOAT;
    if (!isUsual || !this.#entry.begin(out, 4)) return this.any(out, value);
    out.view.setFloat32(out.at, value, true);
    out.at += 4;
  }

  text(out: ByteWriter, value: unknown): void {
    const start = out.at;
    const isShort = typeof value === "string" && value.length < SHORT_TEXT;
    if (!isShort || !this.#entry.begin(out, 2 + value.length)) return this.any(out, value);
    const { bytes } = out;
    const { length } = value;
    const at = out.at + 2;
    bytes[at - 2] = FIELD_1;
    bytes[at - 1] = length;
    let seen = 0;
    for (let i = 0; i < length; i++) seen |= bytes[at + i] = value.charCodeAt(i);
    out.at = seen < 0x80 ? at + length : start;
    if (seen >= 0x80) this.any(out, value);
  }
}

/**
 * Returns a function that writes an example's entries, or undefined if a feature is not a scalar.
 * The function may throw any error for an invalid example. `entries` are in the record's order.
 */
export function scalarsWriter(
  { fields }: DictSpec,
  entries: readonly EntryWriter[],
): ((out: ByteWriter, example: object) => void) | undefined {
  if (!Object.values(fields).every(methodFor)) return undefined;
  const names = entries.map(({ feature }) => feature);
  const writers = entries.map((entry) => new ScalarWriter(entry, fields[entry.feature]!));
  const call = methodCaller(names, names.map((name) => methodFor(fields[name]!)!));
  return (out, example) => call(writers, out, example);
}
