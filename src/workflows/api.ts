import { findRunnable } from "../engine/driver/user_code.ts";
import type { JobOptions } from "../options/job_options.ts";
import { DEFAULT_HOST } from "../runners.ts";
import { importWorkflow } from "./workflow/define.ts";
import { runWorkflowWith, type WorkflowResult } from "./workflow/run.ts";

/**
 * Runs a workflow, given as the path or file URL of its code. `options` are the flags of `run`.
 * They override the workflow's options, and a component's own options override them.
 */
export async function runWorkflow(
  file: string | URL,
  options: JobOptions = {},
): Promise<WorkflowResult> {
  const path = await findRunnable("runWorkflow", file);
  return runWorkflowWith(await importWorkflow(path), path, options, DEFAULT_HOST);
}
