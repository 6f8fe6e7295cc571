import { basename } from "node:path";
import { type CodeDigest, digestCode } from "../../engine/driver/code_digest.ts";
import { dryRun, type PlanFormat } from "../../engine/driver/dry_run.ts";
import { type AroundTasks, execute } from "../../engine/driver/execute.ts";
import type { Program } from "../../engine/driver/program.ts";
import { gatherReport, type Report, showReport } from "../../engine/driver/report.ts";
import { Reporter } from "../../engine/driver/reporter.ts";
import { findRunnable } from "../../engine/driver/user_code.ts";
import { foldBeamOptions } from "../../options/beam_options.ts";
import { JOB_OPTIONS, type JobOptions, type Settings, settle } from "../../options/job_options.ts";
import { checkOptionNames } from "../../platform/options.ts";
import { displayPath, formatSeconds, formatTable, plural } from "../../platform/text.ts";
import { remove } from "../../storage/bytes.ts";
import { joinLocation, toLocation } from "../../storage/location.ts";
import { whileLocked } from "../publisher.ts";
import { loadPipeline, type PipelineGraph } from "./program.ts";
import { checkSinkFolders, publishSinks, REJECTS_FILE, type SinkResult } from "./publish.ts";

/** Options of `run`. Each is the command's flag of the same name. */
export interface RunOptions extends JobOptions {
  /** The folder in which the hidden work directory is made. By default the current one. */
  workDir?: string | URL;
}

/** What a pipeline wrote and did. */
export interface RunResult {
  /** In the order in which the pipeline gave them. */
  readonly sinks: readonly SinkResult[];
  readonly report: Report;
}

/** Runs a pipeline, given as the path or file URL of its code. Workers import that file. */
export function run(file: string | URL, options: RunOptions = {}): Promise<RunResult> {
  return runWith(file, options, (tasks) => tasks());
}

function settleRun(options: RunOptions): Settings {
  checkOptionNames("run", options, [...JOB_OPTIONS, "workDir"]);
  return settle(foldBeamOptions(options, (message) => new Reporter(true).warn(message)));
}

function findPipeline(file: string | URL): Promise<Program<PipelineGraph>> {
  return findRunnable("run", file).then((pipeline) => loadPipeline({ pipeline }));
}

export async function runWith(
  file: string | URL,
  options: RunOptions,
  aroundTasks: AroundTasks,
): Promise<RunResult> {
  const started = performance.now();
  const settings = settleRun(options);
  const program = await findPipeline(file);
  const shown = displayPath(program.path!);
  const stem = joinLocation(toLocation(options.workDir ?? "."), `.${basename(program.path!)}`);
  const reporter = new Reporter(settings.quiet);
  let survey: Promise<CodeDigest> | undefined;
  const execution = {
    program,
    work: `${stem}.work`,
    settings,
    reporter,
    aroundTasks,
    code: () => survey ??= digestCode(program.path!),
    check: checkSinkFolders,
  };
  try {
    const waiting = { activity: `running ${shown}`, reporter, signal: settings.signal };
    const runLocked = (): Promise<RunResult> =>
      whileLocked(`${stem}.lock`, waiting, async (confirm) => {
        reporter.log(`Running ${shown}`);
        const published = await execute(execution, async (finished) => {
          const { graph, flow, job } = finished;
          const rejectsFile = joinLocation(graph.sinks[0]!.directory, REJECTS_FILE);
          const report = await gatherReport(flow, job, rejectsFile);
          await confirm();
          return { sinks: await publishSinks(finished, reporter), report };
        });
        await remove(execution.work);
        return published;
      });
    const result = await settings.runners.during(runLocked);
    showReport(reporter, result.report);
    const rows = result.sinks.map(({ directory, numElements, files }) => [
      displayPath(directory),
      plural(numElements, "element"),
      plural(files.length, "file"),
    ]);
    const time = formatSeconds((performance.now() - started) / 1000);
    reporter.log([`Ran ${shown} in ${time}`, ...formatTable(rows)].join("\n"));
    return result;
  } finally {
    reporter.close();
  }
}

/** The stages that `run` would run. */
export async function dryRunPipeline(
  file: string,
  options: RunOptions,
  format: PlanFormat,
): Promise<string> {
  return dryRun(await findPipeline(file), settleRun(options), format);
}
