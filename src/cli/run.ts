import type { Command } from "commander";
import type { RunOptions } from "../pipeline/run.ts";
import { flag } from "./flags.ts";
import { type DryRunFlag, jobFlags, superviseJobs } from "./job.ts";
import { print } from "./output.ts";

export function addRun(program: Command): void {
  const command = program.command("run")
    .description("run a pipeline, or go on with one that was stopped")
    .argument("<file>", "a .ts or .js file that default-exports definePipeline(…)")
    .addOption(flag("--work_dir <dir>", "where the hidden work directory is made (default: here)"));
  for (const option of jobFlags()) command.addOption(option);

  command.action(async (file: string, { dryRun, ...flags }: RunOptions & DryRunFlag) => {
    const { signal, aroundTasks } = superviseJobs();
    const { dryRunPipeline, runWith } = await import("../pipeline/run.ts");
    if (dryRun) await print(await dryRunPipeline(file, flags, dryRun));
    else await runWith(file, { ...flags, signal }, aroundTasks);
  });
}
