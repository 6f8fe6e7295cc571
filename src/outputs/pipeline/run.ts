import { basename } from "node:path";
import { type CodeDigest, digestCode } from "../../engine/driver/code_digest.ts";
import { dryRun, type PlanFormat } from "../../engine/driver/dry_run.ts";
import { execute } from "../../engine/driver/execute.ts";
import { gatherReport, type Report, showReport } from "../../engine/driver/report.ts";
import { Reporter } from "../../engine/driver/reporter.ts";
import { findRunnable } from "../../engine/driver/user_code.ts";
import { displayPath, formatSeconds, formatTable, plural } from "../../platform/text.ts";
import { onDriver, type ProgramSettings, type UserProgram } from "../../sources/user_program.ts";
import { remove } from "../../storage/bytes.ts";
import { joinLocation } from "../../storage/location.ts";
import { whileLocked } from "../publisher.ts";
import { loadPipeline, type PipelineGraph } from "./program.ts";
import { checkSinkFolders, publishSinks, REJECTS_FILE, type SinkResult } from "./publish_sinks.ts";

/** What a pipeline wrote and did. */
export interface RunResult {
  /** In the order in which the pipeline gave them. */
  readonly sinks: readonly SinkResult[];
  readonly report: Report;
}

export interface RunSettings extends ProgramSettings {
  /** The folder in which the hidden work directory is made. */
  workDir: string;
}

function findPipeline(file: string | URL): Promise<UserProgram<PipelineGraph>> {
  return findRunnable("run", file).then((pipeline) => loadPipeline({ pipeline }));
}

/** Call it before the caller's first `await`, so that it can detect a file that runs itself. */
export async function runPipeline(file: string | URL, settings: RunSettings): Promise<RunResult> {
  const started = performance.now();
  const program = await findPipeline(file);
  const shown = displayPath(program.path!);
  const stem = joinLocation(settings.workDir, `.${basename(program.path!)}`);
  const reporter = new Reporter(settings.quiet);
  let digest: Promise<CodeDigest> | undefined;
  const execution = {
    program: onDriver(program, settings, reporter),
    work: `${stem}.work`,
    settings,
    reporter,
    code: () => digest ??= digestCode(program.path!),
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
  settings: RunSettings,
  format: PlanFormat,
): Promise<string> {
  const program = onDriver(await findPipeline(file), settings, new Reporter(settings.quiet));
  return dryRun(program, settings, format);
}
