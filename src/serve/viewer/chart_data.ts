// Collects one feature's values over a sample of examples, and draws the chart that suits them.

import { isComplex } from "../../features/dtype.ts";
import type { FeatureSpec, LeafSpec, PlacedLeaf } from "../../features/spec.ts";
import { digest } from "../../platform/digest.ts";
import { aside, type Html, shorten } from "../../platform/html/markup.ts";
import { formatBytes, formatCount, plural } from "../../platform/text.ts";
import { binsOf } from "../../workflows/statistics/bins.ts";
import { type Bar, barChart, chartCard, namedBar } from "./charts.ts";
import { typeOf } from "./columns.ts";
import { histogram } from "./histogram.ts";
import { formatElement, formatHex, labelName } from "./scalars.ts";

/** The number of bars that are visible at first, and the number after expanding. */
const [OPEN_BARS, MAX_BARS] = [20, 1000];
const MAX_ITEMS = 100;
/** Text with more distinct values than this is charted by its length. */
const MAX_DISTINCT_TEXTS = 200;

export function isChartable(spec: FeatureSpec): boolean {
  if (spec.kind === "tensor") return spec.shape.length === 0 && !isComplex(spec.dtype);
  return spec.kind === "classLabel" || spec.kind === "text";
}

export class ChartData {
  readonly name: string;
  readonly #path: string[];
  readonly #spec: LeafSpec;
  /** Finite numbers, or the lengths of texts. */
  readonly #numbers: number[] = [];
  /** Counts by class, boolean or text. Dropped once the text has too many distinct values. */
  #counts: Map<unknown, number> | undefined = new Map();
  /** Values that are not UTF-8, by digest, so that equal bytes share one key in the counts. */
  readonly #bytes = new Map<string, Uint8Array>();
  /** Nulls, NaNs and infinities. */
  readonly #others = new Map<string, number>();
  /**
   * The minimum and maximum in their original type, since a number would round a 64-bit integer.
   */
  #ends: [least: number | bigint, greatest: number | bigint] | undefined;
  /** How many more items may be counted from the current example. */
  #room = 0;
  #wasCut = false;

  constructor([path, spec]: PlacedLeaf) {
    this.name = path.join("/");
    this.#path = path;
    this.#spec = spec;
  }

  add(example: unknown): void {
    this.#room = MAX_ITEMS;
    this.#visit(example, 0);
  }

  /**
   * A sequence reads back as a dictionary of lists, and a nested dataset as a list of dictionaries,
   * so lists can occur at any depth.
   */
  #visit(value: unknown, depth: number): void {
    if (Array.isArray(value)) {
      for (const item of value) {
        if (this.#room > 0) this.#visit(item, depth);
        else return void (this.#wasCut = true);
      }
    } else if (depth < this.#path.length) {
      this.#visit((value as Record<string, unknown>)[this.#path[depth]!], depth + 1);
    } else {
      this.#room--;
      this.#count(value);
    }
  }

  #count(value: unknown): void {
    if (value === null || (typeof value === "number" && !Number.isFinite(value))) {
      increment(this.#others, String(value));
    } else if (this.#spec.kind === "classLabel" || typeof value === "boolean") {
      increment(this.#counts!, value);
    } else if (typeof value === "number" || typeof value === "bigint") {
      this.#counts = undefined;
      this.#addNumber(value);
    } else {
      const text = value as string | Uint8Array;
      if (this.#counts) increment(this.#counts, this.#keyOf(text));
      if (this.#counts && this.#counts.size > MAX_DISTINCT_TEXTS) this.#counts = undefined;
      this.#addNumber(text.length);
    }
  }

  #keyOf(text: string | Uint8Array): string | Uint8Array {
    if (typeof text === "string") return text;
    const id = digest([text]);
    if (!this.#bytes.has(id)) this.#bytes.set(id, text);
    return this.#bytes.get(id)!;
  }

  #addNumber(value: number | bigint): void {
    this.#numbers.push(Number(value));
    const ends = this.#ends ??= [value, value];
    if (value < ends[0]) ends[0] = value;
    if (value > ends[1]) ends[1] = value;
  }

  chart(): Html {
    const spec = this.#spec;
    const isText = spec.kind === "text" || (spec.kind === "tensor" && spec.dtype === "string");
    const counts = this.#counts;
    const repeats = counts && (!isText || counts.size <= Math.max(2, this.#numbers.length / 2));
    const notes = [...this.#others].map(([name, count]) => `${formatCount(count)} ${name}`);
    if (this.#wasCut) notes.push(`only the first ${MAX_ITEMS} items of an example`);
    const card = (about: string, chart: Html, first: string[]): Html =>
      chartCard(this.name, about, chart, [...first, ...notes].join(" · "));
    if (repeats && counts.size > 0) return card(typeOf(spec), ...this.#bars(counts));
    if (!this.#ends) return card(typeOf(spec), aside("no values"), []);
    const dtype = spec.kind === "tensor" ? spec.dtype : "int32";
    // The float32 nearest to 0.7 lies below it, yet belongs in the bin that starts there.
    const numbers = dtype.includes("float") && dtype !== "float64"
      ? this.#numbers.map((number) => Number(number.toPrecision(7)))
      : this.#numbers;
    numbers.sort((a, b) => a - b);
    const middle = (numbers.length - 1) / 2;
    const median = numbers[Math.floor(middle)]! / 2 + numbers[Math.ceil(middle)]! / 2;
    const mean = numbers.reduce((sum, number) => sum + number / numbers.length, 0);
    const [least, greatest] = this.#ends.map((end) => formatElement(end, dtype));
    if (least === greatest) {
      const only = { name: isText ? `length ${least}` : least, count: numbers.length };
      return card(typeOf(spec), barChart(shorten(this.name), [only], only.count), []);
    }
    return card(
      isText ? "length of text" : typeOf(spec),
      histogram(shorten(this.name), binsOf(numbers), numbers.every(Number.isInteger)),
      [
        `min ${least}`,
        `median ${formatAverage(median)}`,
        `mean ${formatAverage(mean)}`,
        `max ${greatest}`,
      ],
    );
  }

  /**
   * A few classes are shown in order, including absent ones. Otherwise the commonest come first.
   */
  #bars(counts: Map<unknown, number>): [Html, string[]] {
    const spec = this.#spec;
    const classes = spec.kind === "classLabel" ? spec.numClasses : 0;
    const inOrder = classes > 0 && classes <= OPEN_BARS;
    const keys = inOrder
      ? [...Array(classes).keys(), ...counts.has(-1) ? [-1] : []]
      : [...counts.keys()].sort((a, b) =>
        counts.get(b)! - counts.get(a)! || (classes && Number(a) - Number(b))
      ).slice(0, MAX_BARS);
    const bars = keys.map((key): Bar => {
      const count = counts.get(key) ?? 0;
      if (key instanceof Uint8Array) {
        return { name: aside(`${formatHex(key, 4)} (${formatBytes(key.length)})`), count };
      }
      const name = spec.kind === "classLabel" ? labelName(key as number, spec) : String(key);
      return { ...namedBar(name), count };
    });
    const total = counts.values().reduce((sum, count) => sum + count, 0);
    const rest = total - bars.reduce((sum, { count }) => sum + count, 0);
    const notes = [plural(total, "value")];
    if (rest > 0) {
      const kinds = formatCount(counts.size - keys.length);
      notes.push(`${formatCount(rest)} of them in ${kinds} more classes, not shown`);
    }
    return [barChart(shorten(this.name), bars, total, inOrder ? Infinity : OPEN_BARS), notes];
  }
}

/** Uses an exponent for large numbers, so that digits lost to rounding do not appear as zeros. */
function formatAverage(number: number): string {
  return Math.abs(number) < 1e6 ? String(Number(number.toPrecision(6))) : number.toExponential(5);
}

function increment<Key>(counts: Map<Key, number>, key: Key): void {
  counts.set(key, (counts.get(key) ?? 0) + 1);
}
