// Computes the steps of a graph for one example, in the same way in every split and in serving.

import { copyValue } from "../../data/copy.ts";
import { isThenable } from "../../engine/steps/feed.ts";
import type { Example } from "../../features/decoder.ts";
import { isList, isTensor } from "../../features/shapes.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { applierOf, type FittedValues, isConstant } from "./analysers.ts";
import type { Node } from "./column.ts";
import { neededFor, outputOf, type PreprocessingGraph } from "./graph.ts";
import { recoderOf } from "./recoder.ts";

export type Fits = ReadonlyMap<Node, FittedValues>;

/** Maps `fn` over each non-null element, and keeps the structure of lists and tensors. */
export function mapElements(value: unknown, fn: (element: unknown) => unknown): unknown {
  if (value === null || value === undefined) return null;
  if (typeof value !== "object" || value instanceof Uint8Array) return fn(value);
  if (isList(value)) return Array.from(value, (item) => mapElements(item, fn));
  if (!isTensor(value)) return fn(value);
  return { data: Array.from(value.data, (item) => fn(item)), shape: value.shape };
}

function isMissing(value: unknown): boolean {
  return value === null || Number.isNaN(value);
}

type Compute = (values: unknown[], example: Example) => unknown;

function computeOf(graph: PreprocessingGraph, node: Node, places: number[], fits: Fits): Compute {
  const [first, second] = places as [number, number];
  switch (node.step) {
    case "input":
      return (_, example) => example[node.name];
    case "field":
      return (values) => (values[first] as Example)[node.name];
    case "constant":
      return () => node.value ?? null;
    case "isMissing":
      return (values) => isMissing(values[first]);
    case "fill":
      return (values) => {
        const [value, filler] = [values[first], values[second]];
        if (isMissing(value)) return filler;
        return typeof value === "bigint" && typeof filler === "number" ? Number(value) : value;
      };
    case "as": {
      const recode = recoderOf(outputOf(graph, node), node.spec);
      return (values) => recode(values[first]);
    }
    case "map":
      return (values) => {
        // Pass copies, because the function may sort a list that another step also reads.
        const given = places.map((place) => copyValue(values[place]));
        if (given.includes(null)) return null;
        const result = node.fn(...given as never[]);
        if (!isThenable(result)) return result ?? null;
        throw new ShardlineError("a function in map or derive must not be async");
      };
    case "analyse": {
      const fitted = fits.get(node)!;
      if (isConstant(node.analysis)) return () => fitted.value;
      const apply = applierOf(node.analysis, fitted);
      return (values) => mapElements(values[first], apply);
    }
  }
}

/**
 * Returns a function that computes the values of `ends`. All analysers they need must be fitted.
 */
export function compile(
  graph: PreprocessingGraph,
  ends: readonly Node[],
  fits: Fits,
): (example: Example) => unknown[] {
  const nodes = neededFor(ends);
  const places = new Map(nodes.map((node, i) => [node, i]));
  const steps = nodes.map((node) =>
    computeOf(graph, node, node.of.map((part) => places.get(part)!), fits)
  );
  const wanted = ends.map((end) => places.get(end)!);
  return (example) => {
    const values: unknown[] = [];
    try {
      for (const step of steps) values.push(step(values, example));
    } catch (error) {
      if (error instanceof Error) {
        error.message += ` (for the output ${
          JSON.stringify(outputOf(graph, nodes[values.length]!))
        })`;
      }
      throw error;
    }
    return wanted.map((place) => values[place]);
  };
}
