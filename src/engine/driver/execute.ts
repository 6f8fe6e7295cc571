// Runs a job from the driver: builds the graph, fingerprints it, resumes earlier work, and submits
// it to a runner.

import { withManualInstructions } from "../../engine/driver/manual_files.ts";
import { digest, uniqueName } from "../../platform/digest.ts";
import { DamagedWorkError } from "../../platform/errors.ts";
import { displayPath, plural } from "../../platform/text.ts";
import { remove, stat } from "../../storage/bytes.ts";
import { type InputStamps, logOwnInputs } from "../../storage/input_log.ts";
import { joinLocation } from "../../storage/location.ts";
import { type Answers, Recorder, Replay } from "../job/answers.ts";
import type { Job } from "../job/job.ts";
import { findResumableWork } from "../job/resume.ts";
import type { Flow } from "../plan/flow.ts";
import { withStepContext } from "../steps/failure.ts";
import { type CodeDigest, ownDigest } from "./code_digest.ts";
import { portableOf } from "./portable.ts";
import { assembleJob, digestOf, type Graph, type JobSpec, type Program } from "./program.ts";
import { limitRejects } from "./rejects.ts";
import type { Reporter } from "./reporter.ts";
import type { Runners } from "./runners.ts";
import { inputsOfImport } from "./user_code.ts";

/** What the driver takes from the options. */
export interface JobSettings {
  runners: Runners;
  /** The size of one task's sort buffer. */
  bufferBytes: number;
  maxRejects: number;
  quiet: boolean;
  signal: AbortSignal | undefined;
}

/** A program that is to be run. */
export interface Execution<G extends Graph> {
  program: Program<G>;
  /** The work directory. The caller holds its lock, and removes it after a success. */
  work: string;
  settings: JobSettings;
  reporter: Reporter;
  code(): Promise<CodeDigest>;
  /**
   * Validates the graph before any work is done. Returns a function that validates each item that a
   * source lists.
   */
  check?(graph: G): Promise<(item: unknown) => void>;
}

/** A job whose tasks are all committed. */
export interface Finished<G extends Graph> {
  graph: G;
  flow: Flow;
  job: Job;
  /** Digests of the user's code, and of everything that determined the output. */
  record: { code: string; fingerprint: string };
}

/** The parent of the job's tasks folder, which is named after the job's fingerprint. */
export function allTasksFolder(work: string): string {
  return joinLocation(work, "tasks");
}

export function tasksFolder(work: string, fingerprint: string): string {
  return joinLocation(allTasksFolder(work), fingerprint.slice(0, 16));
}

/**
 * Builds the graph without running tasks, so it needs no work directory. `once`, downloads and
 * extractions do run.
 */
export function describeOnly<G extends Graph>(
  program: Program<G>,
  signal: AbortSignal | undefined,
): Promise<G> {
  const answers: Answers = { ask: (_, compute) => Promise.try(compute) };
  return withManualInstructions(program, () => untilAborted(program.describe(answers), signal));
}

/**
 * Runs a job, then calls `stage` to prepare its output for publishing. If intermediate files turn
 * out to be damaged, it starts again once.
 */
export function execute<G extends Graph, Result>(
  execution: Execution<G>,
  stage: (finished: Finished<G>) => Promise<Result>,
): Promise<Result> {
  return withManualInstructions(execution.program, async () => {
    try {
      return await stage(await runJob(execution));
    } catch (error) {
      if (!(error instanceof DamagedWorkError)) throw error;
      execution.reporter.warn(`${error.message}. Starting again.`);
      await remove(allTasksFolder(execution.work));
      return stage(await runJob(execution));
    }
  });
}

async function runJob<G extends Graph>(execution: Execution<G>): Promise<Finished<G>> {
  const { settings, reporter } = execution;
  // The runner starts first, so that its workers load while the driver prepares.
  const runner = await settings.runners.start(reporter);
  try {
    const { spec, graph, record, read } = await untilAborted(prepare(execution), settings.signal);
    const answers = await Replay.load(spec.answersFolder);
    const { job, flow } = assembleJob(spec, graph, answers);
    const portable = portableOf(execution.program, { spec, answers, read }, reporter);
    await resume(execution, job);
    await runner.run({ job, spec, portable, ...limitRejects(flow, reporter, settings.signal) });
    return { graph, flow, job, record };
  } finally {
    await runner.close();
  }
}

/** Builds the graph, lists the inputs, and computes the job's fingerprint. */
async function prepare<G extends Graph>(
  { program, work, settings, reporter, code, check }: Execution<G>,
): Promise<{ spec: JobSpec; graph: G; record: Finished<G>["record"]; read: InputStamps }> {
  const { bufferBytes, maxRejects } = settings;
  const answersFolder = joinLocation(work, "answers");
  const imported = inputsOfImport(program.path);

  async function recordGraph(): Promise<{ graph: G; read: InputStamps; inputs: string }> {
    await remove(answersFolder);
    const answers = new Recorder(answersFolder);
    const [graph, read] = await logOwnInputs(() => program.describe(answers));
    const checkItem = await check?.(graph);
    for (const { step, source, within } of graph.plan.sources) {
      await withStepContext(step, within, () => answers.list(source, checkItem));
    }
    return {
      graph,
      read,
      inputs: digest([await answers.save(), JSON.stringify([read, imported])]),
    };
  }

  const [userCode, { graph, read, inputs }, engine] = await Promise.all([
    code(),
    recordGraph(),
    ownDigest(),
  ]);
  if (userCode.problem) {
    const file = displayPath(program.path!);
    reporter.warn(
      `Cannot follow the imports of ${file}, so this job cannot be resumed: ${userCode.problem}`,
    );
  }
  const codeDigest = userCode.digest ?? uniqueName();
  const graphDigest = digestOf(graph);
  const fingerprint = digest([engine, codeDigest, graphDigest, inputs]);
  const spec = {
    recipe: program.recipe,
    code: [...userCode.stamps, ...imported],
    graphDigest,
    answersFolder,
    tasksFolder: tasksFolder(work, fingerprint),
    manualDir: program.manualDir,
    bufferBytes,
    maxRejects,
  };
  return { spec, graph, read, record: { code: codeDigest, fingerprint } };
}

/** Keeps what an earlier run of the same job finished, and discards any other job's work. */
async function resume({ work, reporter }: Execution<Graph>, job: Job): Promise<void> {
  if (!await stat(allTasksFolder(work))) return;
  if (!await stat(job.locate("."))) {
    reporter.log("Discarding earlier work, because the code, the inputs or the options changed");
    return remove(allTasksFolder(work));
  }
  const { kept, damaged, changedInput } = await findResumableWork(job);
  if (changedInput) {
    reporter.log(`Discarding earlier work, because ${displayPath(changedInput)} changed`);
  }
  if (damaged > 0) reporter.warn(`Redoing ${plural(damaged, "task")} whose files are damaged.`);
  if (kept > 0) reporter.log(`Resuming with ${plural(kept, "finished task")}`);
}

/** Rejects as soon as the signal aborts, without waiting for `work`: user code may ignore it. */
export function untilAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal!.reason);
    if (signal?.aborted) abort();
    signal?.addEventListener("abort", abort);
    work.then(resolve, reject).finally(() => signal?.removeEventListener("abort", abort));
  });
}
