import { toJson } from "../../data/json.ts";
import { isPlainObject } from "../../data/plain.ts";
import type { DictSpec } from "../../features/spec.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { suggest } from "../../platform/suggest.ts";
import { describeValue, quote, quoteAll } from "../../platform/text.ts";
import { isConstant } from "./analysers.ts";
import { Column, type Columns, type Node, nodeOf } from "./column.ts";

/**
 * Takes a column for each feature, and returns one for each output. Its parameter may be declared
 * as any `Columns<T>`.
 */
export type PreprocessingFn = {
  // Declared as a method, because TypeScript lets only a method's parameter be narrowed.
  method(inputs: Columns, config: unknown): Readonly<Record<string, Column>>;
}["method"];

/** What a preprocessing function does. */
export interface PreprocessingGraph {
  /** In topological order: each node comes after its inputs. */
  nodes: Node[];
  outputs: Map<string, Node>;
}

/** A column for each feature, and for each field of a dictionary, as in "user/age". */
function columnsFor(fields: DictSpec["fields"], above = "", parent?: Node): [string, Column][] {
  return Object.entries(fields).flatMap(([name, spec]): [string, Column][] => {
    const node: Node = parent
      ? { step: "field", of: [parent], name }
      : { step: "input", of: [], name };
    const inner = "fields" in spec ? columnsFor(spec.fields, `${above}${name}/`, node) : [];
    return [...inner, [above + name, new Column(node)]];
  });
}

/** Runs the function on columns for these features. */
export function traceGraph(
  preprocessingFn: PreprocessingFn,
  fields: DictSpec["fields"],
  config: unknown,
): PreprocessingGraph {
  const all = new Map(columnsFor(fields));
  const inputs = new Proxy(
    Object.fromEntries(Object.keys(fields).map((name) => [name, all.get(name)!])),
    {
      get(known, name) {
        if (typeof name === "symbol") return Reflect.get(known, name);
        if (all.has(name)) return all.get(name);
        throw new ShardlineError(
          `preprocessingFn asks for the feature ${quote(name)}, but there are only ` +
            quoteAll([...all.keys()], 30) + suggest(name, all.keys()),
        );
      },
    },
  );
  const given: unknown = preprocessingFn(inputs, config);
  const entries = isPlainObject(given) ? Object.entries(given) : [];
  const invalid = entries.find(([, column]) => !(column instanceof Column));
  if (entries.length === 0 || invalid) {
    throw new ShardlineError(
      "preprocessingFn must return an object of columns, such as { age: inputs.age.zScore() }, but " +
        (invalid
          ? `${quote(invalid[0])} is ${describeValue(invalid[1])}`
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

/** The steps needed to compute these values once all analysers are fitted, in topological order. */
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

/**
 * Groups the analysers into passes over the training split. Each depends only on earlier passes.
 */
export function passesOf({ nodes }: PreprocessingGraph): AnalyseNode[][] {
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
export function outputOf({ outputs }: PreprocessingGraph, node: Node): string {
  return [...outputs].find(([, end]) => reachedFrom([end], ({ of }) => of).includes(node))![0];
}

/** A step as JSON, with the numbers of the steps that it takes. Functions are left out. */
export function outlineOf({ nodes }: PreprocessingGraph): Record<string, unknown>[] {
  const numbers = new Map(nodes.map((node, i) => [node, i]));
  return nodes.map(({ of, ...node }) => {
    const own = node.step === "analyse" ? node.analysis : node.step === "map" ? {} : node;
    return JSON.parse(toJson({ step: node.step, of: of.map((part) => numbers.get(part)), ...own }));
  });
}
