// Reads an example's label and prediction, in the forms that models give them.

import type { Example } from "../../features/decoder.ts";
import { isList, isTensor } from "../../features/shapes.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { suggest } from "../../platform/suggest.ts";
import { describeValue, formatCount, quote, quoteAll } from "../../platform/text.ts";

/** What is to be measured. */
export interface Comparison {
  label: string;
  prediction: string;
  /** The class names, or the number of classes. Undefined if it must come from the predictions. */
  classes: readonly string[] | number | undefined;
  cutoff: number;
  /** What the metrics need. */
  needs: { classes: boolean; scores: boolean; probabilities: boolean; numbers: boolean };
}

/** One example's label and prediction. */
export interface LabeledPrediction {
  /** For classification metrics. With two classes, `scores` may hold only the second's score. */
  classes?: { count: number; actual: number; predicted: number; scores?: ArrayLike<number> };
  numbers?: { actual: number; predicted: number };
}

/** A field of an example, or one within another, as in "user/country". */
export function fieldOf(example: Example, name: string): unknown {
  if (Object.hasOwn(example, name)) return example[name] ?? null;
  const [outer, inner] = name.split(/\/(.*)/s) as [string, string?];
  const holder = Object.hasOwn(example, outer) && example[outer];
  if (inner && typeof holder === "object" && holder !== null) {
    return fieldOf(holder as Example, inner);
  }
  const known = Object.keys(example);
  throw new ShardlineError(
    `it has no field ${quote(name)}, only ${quoteAll(known, 30)}${suggest(name, known)}`,
  );
}

/** Unwraps a tensor to its elements, and a list of one element to that element. */
function unwrap(value: unknown): unknown {
  const elements = isTensor(value) ? value.data : value;
  return isList(elements) && elements.length === 1 ? elements[0] : elements;
}

function throwMismatch(field: string, expected: string, found: unknown): never {
  throw new ShardlineError(`${quote(field)} must be ${expected}, but is ${describeValue(found)}`);
}

function numberIn(field: string, value: unknown): number {
  const number = ["number", "bigint", "boolean"].includes(typeof value) ? Number(value) : NaN;
  return Number.isFinite(number) ? number : throwMismatch(field, "a finite number", value);
}

/**
 * Returns a function that reads an example's label and prediction, or undefined if it has no label.
 */
export function outcomeReader(
  comparison: Comparison,
): (example: Example) => LabeledPrediction | undefined {
  const { label, prediction, classes, cutoff, needs } = comparison;
  const names = typeof classes === "object" ? classes : undefined;
  const ids = new Map(names?.map((name, id) => [name, id]));
  const known = names?.length ?? classes as number | undefined;

  function classIn(field: string, value: unknown, count: number): number {
    if (typeof value === "string") {
      return ids.get(value) ??
        throwMismatch(
          field,
          names ? `one of ${quoteAll(names)}` : "a class id, unless classes lists the names",
          value,
        );
    }
    const id = numberIn(field, value);
    if (Number.isInteger(id) && id >= 0 && id < count) return id;
    const advice = known === undefined ? ", unless classes says that there are more" : "";
    return throwMismatch(field, `a class from 0 to ${formatCount(count - 1)}${advice}`, value);
  }

  function checked(score: number): number {
    const fits = !needs.probabilities || (score >= 0 && score <= 1);
    return fits
      ? score
      : throwMismatch(prediction, "a probability from 0 to 1, for logLoss", score);
  }

  function classesIn(truth: unknown, given: unknown): LabeledPrediction["classes"] {
    if (isList(given)) {
      const count = known ?? given.length;
      if (given.length !== count || count === 0) {
        throwMismatch(prediction, `a score for each of ${count || "the"} classes`, given);
      }
      const scores = Array.from(given, (score) => checked(numberIn(prediction, score)));
      const best = scores.reduce((best, score, id) => score > scores[best]! ? id : best, 0);
      const predicted = count === 2 && cutoff !== 0.5 ? Number(scores[1]! > cutoff) : best;
      return { count, actual: classIn(label, truth, count), predicted, scores };
    }
    const count = known ?? 2;
    const actual = classIn(label, truth, count);
    if (count === 2 && typeof given !== "string") {
      const score = checked(numberIn(prediction, given));
      return { count, actual, predicted: Number(score > cutoff), scores: [score] };
    }
    if (needs.scores) {
      throwMismatch(prediction, `a score for each of ${count} classes, for auc and logLoss`, given);
    }
    return { count, actual, predicted: classIn(prediction, given, count) };
  }

  return (example) => {
    const truth = unwrap(fieldOf(example, label));
    if (truth === null || (needs.classes && known !== undefined && truth === -1)) return undefined;
    const given = unwrap(fieldOf(example, prediction));
    return {
      classes: needs.classes ? classesIn(truth, given) : undefined,
      numbers: needs.numbers
        ? { actual: numberIn(label, truth), predicted: numberIn(prediction, given) }
        : undefined,
    };
  };
}
