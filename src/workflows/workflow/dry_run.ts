import type { PlanFormat } from "../../engine/driver/dry_run.ts";
import type { Host } from "../../engine/driver/runners.ts";
import type { JobOptions } from "../../options/job_options.ts";
import { formatTable, quote } from "../../platform/text.ts";
import type { Workflow } from "./define.ts";
import { paramSummaryOf } from "./params.ts";
import { WorkflowPlan } from "./plan.ts";

/** The components with their runners, and which of them a run would make again. */
export async function dryRunWorkflow(
  workflow: Workflow,
  path: string,
  options: JobOptions,
  host: Host,
  format: PlanFormat,
): Promise<string> {
  const plan = await WorkflowPlan.of(workflow, path, options, host);
  const [rows, arrows]: [string[][], string[]] = [[], []];
  for (const [i, component] of workflow.components.entries()) {
    const { inputs } = paramSummaryOf(component);
    let status = "runs if an input changes";
    if (plan.isReady(component)) {
      const { found, reason } = await plan.examine(component);
      if (!reason) plan.accept(component, found!);
      const fails = found?.record.failure !== undefined;
      status = reason
        ? `runs, because ${reason}`
        : `up to date${fails ? ", and fails the run" : ""}`;
    }
    rows.push([component.name, plan.optionsOf(component).runner!, status]);
    arrows.push(`  c${i}[${quote(component.name)}]`);
    for (const input of inputs) arrows.push(`  c${workflow.components.indexOf(input)} --> c${i}`);
  }
  const lines = format === "mermaid"
    ? ["flowchart TD", ...arrows]
    : [workflow.name, ...formatTable(rows)];
  return `${lines.join("\n")}\n`;
}
