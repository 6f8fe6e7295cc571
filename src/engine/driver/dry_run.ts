// Shows a program's stages without running them.

import { withManualInstructions } from "../../engine/driver/manual_files.ts";
import type { Flow } from "../plan/flow.ts";
import { type Chain, type PlannedOutlet, type PlannedStep, sideOutlets } from "../plan/plan.ts";
import { createFlow } from "../plan/steps_stage.ts";
import { withStepContext } from "../steps/failure.ts";
import { describeOnly, type JobSettings } from "./execute.ts";
import type { Program } from "./program.ts";

export type PlanFormat = "text" | "mermaid";

/**
 * Builds the graph, checks that its inputs exist, and returns the plan as text. Building the graph
 * does run `once` and downloads.
 */
export async function dryRun(
  program: Program,
  settings: JobSettings,
  format: PlanFormat,
): Promise<string> {
  const graph = await describeOnly(program, settings.signal);
  await withManualInstructions(program, async () => {
    for (const { step, source, within } of graph.plan.sources) {
      await withStepContext(step, within, async () => {
        for await (const _ of source.items?.() ?? []);
      });
    }
  });
  const flow = createFlow(
    graph.plan,
    [],
    { ...settings, exclusiveThread: false },
    graph.stageLabels,
  );
  const after = graph.stagesAfter(flow).map(({ title }) => title);
  return `${(format === "text" ? asText(flow, after) : asMermaid(flow, after)).join("\n")}\n`;
}

function rootName({ root }: Chain): string {
  if (!("source" in root)) return root.step.name;
  const { description } = root.source;
  return description.startsWith(root.step.name) ? description : `${root.step.name} ${description}`;
}

function outletName({ step, outlet }: PlannedOutlet): string {
  return outlet.within ? `${step.name} ${outlet.within}` : step.name;
}

function asText(flow: Flow, after: string[]): string[] {
  const origin = ({ level, step }: PlannedOutlet): string => `${step.name} of stage ${level + 1}`;
  const withSides = (name: string, sides: Parameters<typeof sideOutlets>[0]): string => {
    const named = sideOutlets(sides).map((side) => origin(flow.planned(side)));
    return named.length > 0 ? `${name} (with ${named.join(", ")})` : name;
  };
  const stages = flow.levels.flatMap(({ outlets }, level) => [
    `Stage ${level + 1}`,
    ...outlets.flatMap((planned) =>
      planned.chains.map((chain) => {
        const { root, operators } = chain;
        const names = [
          "from" in root ? `${root.step.name} of stage ${root.from.level + 1}` : rootName(chain),
          ...operators.map(({ name, work }) => withSides(name, work.sideInputs)),
          withSides(outletName(planned), planned.outlet.sideInputs),
        ];
        return `  ${names.join(" → ")}${planned.outlet.sorts ? " (sorts)" : ""}`;
      })
    ),
  ]);
  return [...stages, `Then: ${after.join(", ").toLowerCase()}`];
}

/** Escapes a Mermaid label. Entity codes are the only escape that is safe from Mermaid's markup. */
function mermaidText(text: string): string {
  return `"${text.replace(/[^\p{L}\p{N} .,/_()-]/gu, (mark) => `#${mark.codePointAt(0)};`)}"`;
}

function asMermaid(flow: Flow, after: string[]): string[] {
  const lines = ["flowchart TD"];
  const [drawn, edges] = [new Set<number>(), new Set<string>()];
  const id = ({ number }: PlannedStep): string => `s${number}`;
  const draw = (step: PlannedStep, name = step.name): string => {
    if (!drawn.has(step.number)) lines.push(`    ${id(step)}[${mermaidText(name)}]`);
    drawn.add(step.number);
    return id(step);
  };
  for (const [level, { outlets }] of flow.levels.entries()) {
    lines.push(`  subgraph stage${level + 1} ["Stage ${level + 1}"]`);
    for (const planned of outlets) {
      for (const chain of planned.chains) {
        const { root, operators } = chain;
        let previous = draw(root.step, rootName(chain));
        if ("from" in root && root.from.step !== root.step) {
          edges.add(`${id(root.from.step)} --> ${previous}`);
        }
        const nodes = [
          ...operators.map((step) => [draw(step), step.work.sideInputs] as const),
          [draw(planned.step, outletName(planned)), planned.outlet.sideInputs] as const,
        ];
        for (const [node, sides] of nodes) {
          edges.add(`${previous} --> ${node}`);
          for (const side of sideOutlets(sides)) {
            edges.add(`${id(flow.planned(side).step)} -.-> ${node}`);
          }
          previous = node;
        }
      }
    }
    lines.push("  end");
  }
  edges.add(`stage${flow.levels.length} --> last[${mermaidText(after.join(", "))}]`);
  return [...lines, ...[...edges].map((edge) => `  ${edge}`)];
}
