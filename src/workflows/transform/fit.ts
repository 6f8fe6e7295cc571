// Fits the analysers of one pass, in one job over the training split.

import { compareValues } from "../../data/key.ts";
import type { Collection } from "../../engine/graph/collection.ts";
import type { Combiner } from "../../engine/graph/combiner.ts";
import type { Example } from "../../features/decoder.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { formatCount, quote } from "../../platform/text.ts";
import {
  addNumber,
  mergeNumbers,
  newNumberAccumulator,
  type NumberAccumulator,
} from "../statistics/accumulators.ts";
import type { ComponentContext } from "../workflow/context.ts";
import { fitNumbers, type FittedValues, toNumber, toToken } from "./analysers.ts";
import { compile, type Fits, mapElements } from "./apply.ts";
import { MAX_TOKENS, type Node } from "./column.ts";
import { type AnalyseNode, outputOf, type PreprocessingGraph } from "./graph.ts";

/** The training split, with only the features that these steps need. */
export type ReadFor = (ends: readonly Node[]) => Collection<Example>;

interface Pass {
  graph: PreprocessingGraph;
  fits: Fits;
  read: ReadFor;
}

/** For each example, the elements that each analyser is given. */
function elementsFor<T>(
  { graph, fits, read }: Pass,
  nodes: readonly AnalyseNode[],
  convert: (element: unknown, analyser: string) => T,
): Collection<T[][]> {
  const ends = nodes.map(({ of }) => of[0]);
  const valuesOf = compile(graph, ends, fits);
  return read(ends).map((example) =>
    valuesOf(example).map((value, i) => {
      const [node, elements] = [nodes[i]!, [] as T[]];
      try {
        mapElements(value, (element) => elements.push(convert(element, node.analysis.analyser)));
      } catch (error) {
        throw new ShardlineError(
          `${(error as Error).message} (for the output ${quote(outputOf(graph, node))})`,
        );
      }
      return elements;
    })
  ).named("analyse");
}

function numberCombiner(
  count: number,
): Combiner<number[][], NumberAccumulator[], NumberAccumulator[]> {
  return {
    create: () => Array.from({ length: count }, newNumberAccumulator),
    add(summaries, all) {
      for (let i = 0; i < count; i++) {
        for (const number of all[i]!) {
          if (Number.isFinite(number)) addNumber(summaries[i]!, number + 0);
        }
      }
      return summaries;
    },
    merge(summaries, later) {
      for (const [i, summary] of summaries.entries()) mergeNumbers(summary, later[i]!);
      return summaries;
    },
    extract: (summaries) => summaries,
  };
}

type Counted = [token: string, count: number];

/** The counts are exact, since all tokens go through the shuffle. */
function vocabulariesOf(pass: Pass, nodes: readonly AnalyseNode[]): Collection<Counted>[] {
  const counted = elementsFor(pass, nodes, toToken)
    .flatMap((all) => all.flatMap((tokens, i) => tokens.map((token) => [[i, token], 1] as const)))
    .countPerKey().partition(nodes.length, ([[i]]) => i);
  return nodes.map(({ analysis }, i) => {
    const { topK = MAX_TOKENS + 1, minCount } = analysis as { topK?: number; minCount: number };
    return counted[i]!.filter(([, count]) => count >= minCount)
      .map(([[, token], count]): Counted => [token, count])
      .top(topK, (a, b) => a[1] - b[1] || compareValues(b[0], a[0]));
  });
}

export async function fitPass(
  pass: Pass,
  nodes: readonly AnalyseNode[],
  collect: ComponentContext["collect"],
): Promise<[Node, FittedValues][]> {
  const refuse = (node: AnalyseNode, reason: string): never => {
    throw new ShardlineError(
      `Cannot fit ${node.analysis.analyser} for the output ${
        quote(outputOf(pass.graph, node))
      }: ${reason}`,
    );
  };
  const ofTokens = nodes.filter(({ analysis }) => analysis.analyser === "vocabulary");
  const ofNumbers = nodes.filter((node) => !ofTokens.includes(node));
  const wanted: Record<string, Collection<unknown>> = {};
  if (ofNumbers.length > 0) {
    wanted.numbers = elementsFor(pass, ofNumbers, toNumber).combine(
      numberCombiner(ofNumbers.length),
    )
      .flatMap((summaries) =>
        summaries.map((summary, i) =>
          summary.moments.count > 0 ? fitNumbers(ofNumbers[i]!.analysis, summary) : null
        )
      );
  }
  if (ofTokens.length > 0) Object.assign(wanted, vocabulariesOf(pass, ofTokens));
  const found = await collect(wanted);

  return nodes.map((node) => {
    const { analysis } = node;
    if (analysis.analyser !== "vocabulary") {
      const fitted = found.numbers![ofNumbers.indexOf(node)] as FittedValues | null ??
        refuse(node, "the training split has no number for it");
      const isFinite = Object.values(fitted).flat().every(Number.isFinite);
      return [node, isFinite ? fitted : refuse(node, "its numbers are too large to be squared")];
    }
    const vocabulary = (found[ofTokens.indexOf(node)] as Counted[]).map(([token]) => token);
    if (vocabulary.length > MAX_TOKENS) {
      refuse(node, `it has over ${formatCount(MAX_TOKENS)} tokens. Set topK or minCount`);
    }
    return [node, { vocabulary, numIds: vocabulary.length + analysis.numOovBuckets }];
  });
}
