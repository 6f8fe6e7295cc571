import { dirname, join } from "node:path";
import { digest, uniqueName } from "../base/digest.ts";
import { DamagedWorkError } from "../base/errors.ts";
import { displayPath, plural } from "../base/text.ts";
import { Recorder, Replay } from "../dataflow/answers.ts";
import { blameSource } from "../dataflow/fuse.ts";
import type { Job } from "../dataflow/job.ts";
import { salvage } from "../dataflow/resume.ts";
import { createDownloads } from "../download/downloads.ts";
import { remove, stat } from "../store/bytes.ts";
import { logInputs } from "../store/input_log.ts";
import type { DatasetInfo } from "../tfds/metadata.ts";
import { type CodeSurvey, engineDigest } from "./code_survey.ts";
import { buildGraph, type Graph } from "./graph.ts";
import { assembleJob, type JobSpec } from "./job.ts";
import type { Settings } from "./options.ts";
import { type Places, tasksFolder } from "./places.ts";
import { stageDataset } from "./publish.ts";
import type { Reporter } from "./reporter.ts";
import { RUNNERS } from "./runners.ts";
import { inputsOfImport } from "./user_code.ts";
import type { Variant } from "./variant.ts";

/** Wraps the part of a build in which the driver runs none of the user's code. */
export type AroundTasks = (run: () => Promise<void>) => Promise<void>;

/** One variant of a dataset that is to be built. */
export interface Build {
  /** The dataset's file. */
  path: string;
  variant: Variant;
  places: Places;
  settings: Settings;
  reporter: Reporter;
  code(): Promise<CodeSurvey>;
  aroundTasks: AroundTasks;
}

/** Takes a build as far as its staging folder. The caller holds the lock. */
export async function execute(build: Build): Promise<DatasetInfo> {
  try {
    return await runJob(build);
  } catch (error) {
    if (!(error instanceof DamagedWorkError)) throw error;
    build.reporter.warn(`${error.message}. Starting again.`);
    await remove(build.places.tasks);
    return runJob(build);
  }
}

async function runJob(build: Build): Promise<DatasetInfo> {
  const { variant, places, settings, reporter } = build;
  const { signal } = settings;
  // The runner starts first, so that its workers load while the driver prepares.
  const runner = await RUNNERS[settings.runner](settings.runnerOptions);
  try {
    const { spec, graph, record } = await untilAborted(prepare(build), signal);
    const assembled = assembleJob(spec, variant, graph, await Replay.load(places.answers));
    await resume(build, assembled.job);
    await build.aroundTasks(() =>
      runner.run({ job: assembled.job, spec, watcher: reporter, signal })
    );
    const splitNames = graph.splits.map(({ name }) => name);
    return await stageDataset(places, assembled, { variant, splitNames, record });
  } finally {
    await runner.close();
  }
}

/** Calls `splits`, lists the inputs, and takes the fingerprint of it all. */
async function prepare(
  { path, variant, places, settings, reporter, code }: Build,
): Promise<{ spec: JobSpec; graph: Graph; record: { code: string; fingerprint: string } }> {
  const { downloadDir, manualDir, forceChecksums, numShards, bufferBytes, signal } = settings;
  const checksumsFile = join(dirname(path), "checksums.tsv");
  const downloadSettings = { downloadDir, manualDir, checksumsFile, forceChecksums };

  async function recordGraph(): Promise<{ graph: Graph; inputs: string }> {
    await remove(places.answers);
    const answers = new Recorder(places.answers);
    const downloads = createDownloads(answers, downloadSettings, reporter, signal);
    const [graph, read] = await logInputs(() => buildGraph(variant, { path, answers, downloads }));
    for (const { step, within } of graph.sources) {
      await blameSource(step, within, () => answers.list(step.source));
    }
    return {
      graph,
      inputs: digest([await answers.save(), JSON.stringify([read, inputsOfImport(path)])]),
    };
  }

  const [survey, { graph, inputs }, engine] = await Promise.all([
    code(),
    recordGraph(),
    engineDigest(),
  ]);
  if (survey.problem) {
    reporter.warn(
      `Cannot follow the imports of ${
        displayPath(path)
      }, so this build cannot be resumed: ${survey.problem}`,
    );
  }
  const codeDigest = survey.digest ?? uniqueName();
  const options = JSON.stringify([variant.config?.name, numShards]);
  const fingerprint = digest([engine, codeDigest, graph.digest, inputs, options]);
  const spec = {
    path,
    config: variant.config?.name,
    code: [...survey.stamps, ...inputsOfImport(path)],
    graphDigest: graph.digest,
    answersFolder: places.answers,
    tasksFolder: tasksFolder(places, fingerprint),
    downloads: downloadSettings,
    numShards,
    bufferBytes,
  };
  return { spec, graph, record: { code: codeDigest, fingerprint } };
}

/** Keeps what an earlier run of the same job finished, and discards any other job's work. */
async function resume({ places, reporter }: Build, job: Job): Promise<void> {
  if (!await stat(places.tasks)) return;
  if (!await stat(job.locate("."))) {
    reporter.say("Discarding earlier work, because the code, the inputs or the options changed");
    return remove(places.tasks);
  }
  const { kept, damaged, changedInput } = await salvage(job);
  if (changedInput) {
    reporter.say(`Discarding earlier work, because ${displayPath(changedInput)} changed`);
  }
  if (damaged > 0) reporter.warn(`Redoing ${plural(damaged, "task")} whose files are damaged.`);
  if (kept > 0) reporter.say(`Resuming with ${plural(kept, "finished task")}`);
}

/** The user's code may not heed the signal, so it is left behind. */
function untilAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal!.reason);
    if (signal?.aborted) abort();
    signal?.addEventListener("abort", abort);
    work.then(resolve, reject).finally(() => signal?.removeEventListener("abort", abort));
  });
}
