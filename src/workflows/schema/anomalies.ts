// Finds where statistics violate a schema, and describes each violation in a sentence.

import { suggest } from "../../platform/suggest.ts";
import { formatCount, plural, quote } from "../../platform/text.ts";
import { formatShare } from "../statistics/format.ts";
import {
  baseSplitOf,
  type FeatureStatistics,
  type Statistics,
  type TopValue,
  type ValueType,
} from "../statistics/statistics.ts";
import { findDrift } from "./drift.ts";
import type { FeatureRules, Schema } from "./schema.ts";

/** One way in which examples are not as their schema expects. */
export interface Anomaly {
  kind:
    | "missingFeature"
    | "unexpectedFeature"
    | "wrongType"
    | "missingValues"
    | "unseenValue"
    | "outOfRange"
    | "drift";
  feature: string;
  /** Absent if the anomaly applies to all splits. */
  split?: string;
  /** A whole sentence, which names the feature and any split. */
  message: string;
}

const NOUNS: Record<ValueType, string> = {
  integer: "integers",
  float: "floats",
  boolean: "booleans",
  label: "class labels",
  text: "text",
  image: "images",
  audio: "audio clips",
  complex: "complex numbers",
};

function show({ value, cut }: TopValue): string {
  return typeof value === "string" ? quote(cut ? `${value}…` : value) : String(value);
}

/** Finds a value that shows why a numeric column was inferred as another type. */
function counterexampleIn(all: FeatureStatistics[], expected: ValueType): TopValue | undefined {
  const fits = expected === "integer" ? Number.isInteger : Number.isFinite;
  if (expected !== "integer" && expected !== "float") return undefined;
  return all.flatMap(({ top }) => top?.values ?? []).find(({ value }) => !fits(Number(value)));
}

function typeProblem(all: FeatureStatistics[], { type, isList }: FeatureRules): string | undefined {
  const found = all[0]!;
  // The type of a column that is blank throughout is only a guess.
  const isFit = type === undefined || type === found.type ||
    all.every(({ count }) => count === 0) ||
    (type === "float" && found.type === "integer");
  if (!isFit) {
    const counterexample = counterexampleIn(all, type);
    return `holds ${NOUNS[found.type]}${
      counterexample ? `, such as ${show(counterexample)}` : ""
    }, ` +
      `but the schema expects ${NOUNS[type]}`;
  }
  if ((isList ?? found.isList) === found.isList) return undefined;
  const [is, expected] = isList ? ["one value", "a list"] : ["a list", "one value"];
  return `holds ${is} per example, but the schema expects ${expected}`;
}

function unseenProblem(feature: FeatureStatistics, rules: FeatureRules): string | undefined {
  const { top, distinct, count } = feature;
  if (!rules.values || !top || !distinct) return undefined;
  const allowed = new Set(rules.values.map(String));
  const unseen = top.values.filter(({ value, cut }) => cut || !allowed.has(String(value)));
  // There may be more unseen values than the top values show. That is certain only if the distinct
  // values outnumber the allowed ones.
  const kinds = Math.max(unseen.length, distinct.exact ? distinct.count - allowed.size : 0);
  const sum = (values: TopValue[]): number => values.reduce((total, one) => total + one.count, 0);
  const isComplete = top.values.length === distinct.count;
  const others = Math.max(kinds, Math.floor(0.97 * distinct.count) - allowed.size);
  const times = sum(unseen) + others - unseen.length;
  if (times === 0 || times / count <= (rules.maxUnseen ?? 0)) return undefined;
  const listed = unseen.slice(0, 5).map((one) => `${show(one)} (${plural(one.count, "time")})`);
  return `has ${isComplete ? "" : "at least "}${
    plural(others, "value")
  } that the schema does not list` +
    (listed.length > 0 ? `: ${listed.join(", ")}${others > listed.length ? " and more" : ""}` : "");
}

function* problemsInSplit(
  feature: FeatureStatistics,
  numExamples: number,
  rules: FeatureRules,
): Generator<[Anomaly["kind"], string]> {
  const { missing, numbers } = feature;
  const { minPresence = 0, min = -Infinity, max = Infinity } = rules;
  if ((numExamples - missing) / numExamples < minPresence) {
    yield [
      "missingValues",
      `is missing in ${formatCount(missing)} of ${
        plural(numExamples, "example")
      }, but the schema ` +
      `expects it in ${minPresence === 1 ? "all" : `at least ${formatShare(minPresence, 1)}`}`,
    ];
  }
  const unseen = unseenProblem(feature, rules);
  if (unseen) yield ["unseenValue", unseen];
  if (numbers && numbers.min < min) {
    yield ["outOfRange", `goes down to ${numbers.min}, but the schema expects at least ${min}`];
  }
  if (numbers && numbers.max > max) {
    yield ["outOfRange", `goes up to ${numbers.max}, but the schema expects at most ${max}`];
  }
}

export function findAnomalies(statistics: Statistics, schema: Schema): Anomaly[] {
  const baseName = baseSplitOf(statistics);
  const base = statistics.splits[baseName]!;
  const splits = Object.entries(statistics.splits);
  const anomalies: Anomaly[] = [];
  const report = (
    kind: Anomaly["kind"],
    feature: string,
    problem: string,
    split?: string,
  ): void => {
    const subject = split === undefined || kind === "drift" ? "The" : `In ${quote(split)}, the`;
    const message = `${subject} feature ${quote(feature)} ${problem}${
      problem.endsWith("?") ? "" : "."
    }`;
    anomalies.push({ kind, feature, ...split !== undefined && { split }, message });
  };
  const unexpected = Object.keys(base.features).filter((name) =>
    !Object.hasOwn(schema.features, name)
  );

  for (const [name, rules] of Object.entries(schema.features)) {
    if (!Object.hasOwn(base.features, name)) {
      if (rules.minPresence === 0) continue;
      report(
        "missingFeature",
        name,
        `is in the schema, but not in the examples${suggest(name, unexpected)}`,
      );
      continue;
    }
    const wrongType = typeProblem(splits.map(([, { features }]) => features[name]!), rules);
    if (wrongType) {
      report("wrongType", name, wrongType);
      continue;
    }
    for (const [split, own] of splits) {
      for (const [kind, problem] of problemsInSplit(own.features[name]!, own.numExamples, rules)) {
        report(kind, name, problem, split);
      }
      const drift = own !== base && rules.maxDrift !== undefined &&
        findDrift(name, [base, own], rules.maxDrift);
      if (!drift) continue;
      const [before, after] = drift.shares.map((share) => formatShare(share, 1));
      const problem =
        `drifts: it ${drift.predicate} in ${before} of the ${drift.unit} of ${quote(baseName)}, ` +
        `but in ${after} of those of ${quote(split)}`;
      report("drift", name, problem, split);
    }
  }
  for (const name of schema.allowOtherFeatures ? [] : unexpected) {
    report("unexpectedFeature", name, "is in the examples, but not in the schema");
  }
  return anomalies;
}
