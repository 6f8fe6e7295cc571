import { ShardlineError } from "../../base/errors.ts";
import { suggest } from "../../base/suggest.ts";
import { describeValue, quote, quoteAll } from "../../base/text.ts";
import { toJson } from "../../values/json.ts";
import { isPlainObject } from "../../values/plain.ts";
import { isConstant } from "./analysers.ts";
import { Column, type Columns, type Node, nodeOf } from "./column.ts";

/** Takes a column for each feature, and returns one for each output. It may claim any `Columns<T>`. */
export type PreprocessingFn = {
  // A method's parameter may be narrower than declared, which that of a function may not.
  method(inputs: Columns): Readonly<Record<string, Column>>;
}["method"];

/** What a preprocessing function does. */
export interface Graph {
  /** Each after those that it takes. */
  nodes: Node[];
  outputs: Map<string, Node>;
}

/** Runs the function on a column for each of these features. */
export function traceGraph(
  preprocessingFn: PreprocessingFn,
  features: readonly string[],
): Graph {
  const columns = Object.fromEntries(
    features.map((name) => [name, new Column({ step: "input", of: [], name })]),
  );
  const inputs = new Proxy(columns, {
    get(known, name) {
      if (typeof name === "symbol" || Object.hasOwn(known, name)) return Reflect.get(known, name);
      throw new ShardlineError(
        `preprocessingFn asks for the feature ${quote(name)}, but there are only ` +
          quoteAll(features, 30) + suggest(name, features),
      );
    },
  });
  const given: unknown = preprocessingFn(inputs as never);
  const entries = isPlainObject(given) ? Object.entries(given) : [];
  const stray = entries.find(([, column]) => !(column instanceof Column));
  if (entries.length === 0 || stray) {
    throw new ShardlineError(
      "preprocessingFn must return an object of columns, such as { age: inputs.age.zScore() }, but " +
        (stray
          ? `${quote(stray[0])} is ${describeValue(stray[1])}`
          : `it gave ${isPlainObject(given) ? "an empty one" : describeValue(given)}`),
    );
  }
  const outputs = new Map(entries.map(([name, column]) => [name, nodeOf(column as Column)]));
  return { nodes: reachedFrom(outputs.values(), ({ of }) => of), outputs };
}

function reachedFrom(ends: Iterable<Node>, partsOf: (node: Node) => readonly Node[]): Node[] {
  const reached = new Set<Node>();
  function visit(node: Node): void {
    if (reached.has(node)) return;
    partsOf(node).forEach(visit);
    reached.add(node);
  }
  for (const end of ends) visit(end);
  return [...reached];
}

/** The steps that give these values once all is fitted, each after those that it takes. */
export function neededFor(ends: Iterable<Node>): Node[] {
  return reachedFrom(
    ends,
    (node) => node.step === "analyse" && isConstant(node.analysis) ? [] : node.of,
  );
}

export function inputsAmong(nodes: readonly Node[]): string[] {
  return nodes.flatMap((node) => node.step === "input" ? node.name : []);
}

export type AnalyseNode = Extract<Node, { step: "analyse" }>;

/** The analysers in passes over the training split. Each needs only those of earlier passes. */
export function passesOf({ nodes }: Graph): AnalyseNode[][] {
  const passes: AnalyseNode[][] = [];
  const after = new Map<Node, number>();
  for (const node of nodes) {
    const pass = Math.max(0, ...node.of.map((part) => after.get(part)!));
    if (node.step === "analyse") (passes[pass] ??= []).push(node);
    after.set(node, pass + Number(node.step === "analyse"));
  }
  return passes;
}

/** The first output that a step leads to, for messages. */
export function outputOf({ outputs }: Graph, node: Node): string {
  return [...outputs].find(([, end]) => reachedFrom([end], ({ of }) => of).includes(node))![0];
}

/** A step as JSON, with the numbers of the steps that it takes. Functions are left out. */
export function outlineOf({ nodes }: Graph): Record<string, unknown>[] {
  const numbers = new Map(nodes.map((node, i) => [node, i]));
  return nodes.map(({ of, ...node }) => {
    const own = node.step === "analyse" ? node.analysis : node.step === "map" ? {} : node;
    return JSON.parse(toJson({ step: node.step, of: of.map((part) => numbers.get(part)), ...own }));
  });
}
