import type { Command } from "commander";
import type { Host } from "../engine/driver/runners.ts";
import { findRunnable, importModule } from "../engine/driver/user_code.ts";
import type { RunOptions } from "../options/run_options.ts";
import { UsageError } from "../platform/errors.ts";
import type { Workflow } from "../workflows/workflow/define.ts";
import { flag } from "./flags.ts";
import { type DryRunFlag, jobFlags, superviseJobs } from "./job.ts";
import { print } from "./output.ts";

export function addRun(program: Command, defaultHost: Host): void {
  const command = program.command("run")
    .description("run a pipeline or a workflow, or resume one that was stopped")
    .argument(
      "<file>",
      "a .ts or .js file that default-exports definePipeline(…) or defineWorkflow(…)",
    )
    .addOption(
      flag("--work_dir <dir>", "where a pipeline's hidden work directory is made (default: here)"),
    );
  for (const option of jobFlags()) command.addOption(option);

  command.action(async (file: string, { dryRun, ...flags }: RunOptions & DryRunFlag) => {
    const { signal, host } = superviseJobs(defaultHost);
    const path = await findRunnable("run", file);
    const { default: exported } = await importModule(path);
    if (Object(exported).kind !== "workflow") {
      const { parseRunOptions } = await import("../options/run_options.ts");
      const { dryRunPipeline, runPipeline } = await import("../outputs/pipeline/run.ts");
      const settings = parseRunOptions({ ...flags, signal }, host);
      if (dryRun) await print(await dryRunPipeline(file, settings, dryRun));
      else await runPipeline(file, settings);
    } else if (flags.workDir !== undefined) {
      throw new UsageError("--work_dir is for pipelines. A workflow keeps its work in its root");
    } else if (dryRun) {
      const { dryRunWorkflow } = await import("../workflows/workflow/dry_run.ts");
      await print(await dryRunWorkflow(exported as Workflow, path, flags, host, dryRun));
    } else {
      const { runWorkflowWith } = await import("../workflows/workflow/run.ts");
      await runWorkflowWith(exported as Workflow, path, { ...flags, signal }, host);
    }
  });
}
