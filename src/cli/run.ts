import type { Command } from "commander";
import { findRunnable, importModule } from "../engine/driver/user_code.ts";
import type { RunOptions } from "../outputs/pipeline/run.ts";
import { UsageError } from "../platform/errors.ts";
import type { Workflow } from "../workflows/workflow/define.ts";
import { flag } from "./flags.ts";
import { type DryRunFlag, jobFlags, superviseJobs } from "./job.ts";
import { print } from "./output.ts";

export function addRun(program: Command): void {
  const command = program.command("run")
    .description("run a pipeline or a workflow, or go on with one that was stopped")
    .argument(
      "<file>",
      "a .ts or .js file that default-exports definePipeline(…) or defineWorkflow(…)",
    )
    .addOption(
      flag("--work_dir <dir>", "where a pipeline's hidden work directory is made (default: here)"),
    );
  for (const option of jobFlags()) command.addOption(option);

  command.action(async (file: string, { dryRun, ...flags }: RunOptions & DryRunFlag) => {
    const { signal, aroundTasks } = superviseJobs();
    const path = await findRunnable("run", file);
    const { default: exported } = await importModule(path);
    if (Object(exported).kind !== "workflow") {
      const { dryRunPipeline, runWith } = await import("../outputs/pipeline/run.ts");
      if (dryRun) await print(await dryRunPipeline(file, flags, dryRun));
      else await runWith(file, { ...flags, signal }, aroundTasks);
    } else if (flags.workDir !== undefined) {
      throw new UsageError("--work_dir is for pipelines. A workflow keeps its work in its root");
    } else if (dryRun) {
      const { dryRunWorkflow } = await import("../workflows/workflow/dry_run.ts");
      await print(await dryRunWorkflow(exported as Workflow, path, flags, dryRun));
    } else {
      const { runWorkflowWith } = await import("../workflows/workflow/run.ts");
      await runWorkflowWith(exported as Workflow, path, { ...flags, signal }, aroundTasks);
    }
  });
}
