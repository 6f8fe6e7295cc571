import { mkdir } from "node:fs/promises";
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import { type JobSpec, workOf } from "../../../../src/engine/driver/program.ts";
import type {
  Logger,
  RunnerFactory,
  RunnerOptions,
  Submission,
} from "../../../../src/engine/job/runner.ts";
import { uniqueName } from "../../../../src/platform/digest.ts";
import { ShardlineError } from "../../../../src/platform/errors.ts";
import { beforeExit } from "../../../../src/platform/exit_hooks.ts";
import { displayPath, formatSeconds } from "../../../../src/platform/text.ts";
import { statOfFile } from "../../../../src/storage/bytes.ts";
import { joinLocation } from "../../../../src/storage/location.ts";
import { checkPackages } from "../../bundle/pack.ts";
import { findErrorReply } from "../protocol.ts";
import { StatusFolder } from "../status_folder.ts";
import { newJobFolder } from "./job_folder.ts";
import { writeKit } from "./kit.ts";
import { type Command, LauncherProcess } from "./launcher_process.ts";
import { endOfLog, lastLines, newLogFile } from "./logs.ts";
import { StatusPoller } from "./status_poller.ts";
import type { ToolContext } from "./tools.ts";

const PATIENCE_MS = 60_000;
/**
 * If no worker reports for one patience period, the driver warns. After this many, the job fails.
 */
const SILENCE_FACTOR = 5;
const CANCEL_MS = 60_000;
/**
 * The pause after polling the work directory is at least this many times as long as the poll took.
 */
const PAUSE_FACTOR = 4;

/** The description of a job that is passed to a launcher. */
export interface EngineJob {
  name: string;
  kit: string;
  /** The work directory. */
  work: string;
  /** A temporary folder for the launcher and the external engine. It is removed afterwards. */
  scratch: string;
  /** The number of tasks in the first stage, which is the only estimate of the job's size. */
  width: number;
}

/** Flink, Spark or Beam, installed and ready for jobs. */
export interface Engine {
  name: "flink" | "spark" | "beam";
  /** As in "Flink 2.2.1 at http://host:8081". */
  title: string;
  /** Whether all its workers are child processes of the launcher. */
  isLocal: boolean;
  /** Advice to show if the job is not accepted: one sentence, without its full stop. */
  ifNotAccepted?: string;
  /** Overrides the default of `--patience_seconds`. */
  patienceMs?: number;
  /** The runtime to ship, if the driver's own cannot run on the workers. */
  runtime?: string;
  commandFor(job: EngineJob): Command;
}

/** Runs the checks that all external engines share, before `prepare` spends time installing one. */
export async function launchEngine(
  options: RunnerOptions,
  logger: Logger,
  prepare: (options: RunnerOptions, toolContext: ToolContext) => Promise<Engine>,
): Promise<RunnerFactory> {
  if (process.platform === "win32") {
    throw new ShardlineError("Flink, Spark and Beam cannot be started from Windows. Use WSL");
  }
  await checkPackages(options.attachments);
  if (options.engine.workerRuntime) await statOfFile(options.engine.workerRuntime);
  const engine = await prepare(options, { logger, signal: options.signal });
  const nothing = (): Promise<void> => Promise.resolve();
  return {
    // Nothing to close: the external engine's job has ended by the time `run` returns.
    newRunner: () => ({ run: (job) => new EngineRun(engine, options, job).run(), close: nothing }),
    close: nothing,
  };
}

/**
 * "ended" means that the launcher has exited successfully. "finished" means that every task has a
 * commit.
 */
type Phase = "starting" | "accepted" | "working" | "ended" | "finished";

function phaseOf(
  { finished, heardAt }: StatusPoller,
  { accepted, ending }: Pick<LauncherProcess, "accepted" | "ending">,
): Phase {
  if (finished) return "finished";
  if (ending === null) return "ended";
  return heardAt !== undefined ? "working" : accepted ? "accepted" : "starting";
}

/** Runs one job on an external engine, from writing its kit until its launcher exits. */
class EngineRun {
  readonly #engine: Engine;
  readonly #options: RunnerOptions;
  readonly #submission: Submission;
  readonly #statusFolder: StatusFolder;
  readonly #poller: StatusPoller;
  readonly #patienceMs: number;
  /** How long the external engine has to replace its workers, if it loses them all. */
  readonly #silenceMs: number;
  #logFile = "";

  constructor(engine: Engine, options: RunnerOptions, submission: Submission) {
    const { job, watcher } = submission;
    this.#engine = engine;
    this.#options = options;
    this.#submission = submission;
    this.#statusFolder = new StatusFolder(joinLocation(job.runnerFolder, uniqueName()));
    this.#poller = new StatusPoller(job, this.#statusFolder, watcher);
    this.#patienceMs = options.engine.patienceMs ?? engine.patienceMs ?? PATIENCE_MS;
    this.#silenceMs = SILENCE_FACTOR *
      Math.max(this.#patienceMs, 2 * this.#statusFolder.heartbeatMs);
  }

  async run(): Promise<void> {
    const { portable, signal } = this.#submission;
    const width = await this.#poller.skipFinished();
    signal?.throwIfAborted();
    if (this.#poller.finished) return;
    const folder = await newJobFolder();
    let launcher: LauncherProcess | undefined;
    try {
      const [kit, scratch] = [folder.locate("kit"), folder.locate("scratch")];
      await mkdir(scratch);
      await this.#writeKit(kit);
      await this.#statusFolder.open();
      this.#logFile = await newLogFile(this.#engine.name);
      signal?.throwIfAborted();
      portable!.logger.log(
        `Starting ${this.#engine.title}. Its log is ${displayPath(this.#logFile)}`,
      );
      const work = workOf(portable!.spec as JobSpec);
      const { words, env } = this.#engine.commandFor({
        name: portable!.name,
        kit,
        work,
        scratch,
        width,
      });
      launcher = new LauncherProcess({ words, env: { TMPDIR: scratch, ...env } }, this.#logFile);
      await this.#follow(launcher);
    } finally {
      await beforeExit(this.#end(launcher).finally(() => folder.remove()));
    }
  }

  #writeKit(kit: string): Promise<void> {
    const { job, portable } = this.#submission;
    const { isLocal, runtime = process.execPath } = this.#engine;
    return writeKit(kit, {
      portable: portable!,
      options: this.#options,
      stages: [...job.stages.entries()].slice(this.#poller.stage),
      notes: this.#statusFolder.folder,
      runtime: this.#options.engine.workerRuntime ?? (isLocal ? undefined : runtime),
    });
  }

  async #follow(launcher: LauncherProcess): Promise<void> {
    const { portable, signal } = this.#submission;
    const [poller, { isLocal, title }] = [this.#poller, this.#engine];
    let [phase, since]: [Phase, number] = ["starting", performance.now()];
    let [loggedSubmission, warnedAt] = [isLocal, 0];
    while (true) {
      // Read the launcher's state before polling. If it had ended by then, the poll sees all of its
      // commits.
      const [polledAt, { accepted, ending }] = [performance.now(), launcher];
      await poller.catchUp();
      signal?.throwIfAborted();
      if (poller.finished && ending !== undefined) return;
      if (ending) throw await this.#failure(launcher);
      if (accepted && !loggedSubmission) portable!.logger.log(`Submitted ${accepted}`);
      loggedSubmission ||= accepted !== undefined;

      const now = phaseOf(poller, { accepted, ending });
      if (now !== phase) [phase, since] = [now, polledAt];
      if (phase === "working") since = poller.heardAt!;
      const patienceMs = phase === "working" ? this.#silenceMs : this.#patienceMs;
      if (polledAt - since > patienceMs) {
        if (phase === "finished") return;
        throw this.#timeoutError(phase, patienceMs, launcher);
      }
      if (
        phase === "working" && polledAt - since > patienceMs / SILENCE_FACTOR && warnedAt < since
      ) {
        warnedAt = polledAt;
        portable!.logger.warn(
          `No worker has reported for ${formatSeconds((polledAt - since) / 1000)}. ` +
            `Waiting for ${title}${launcher.room ? `: ${launcher.room}` : ""}.`,
        );
      }

      const pauseMs = Math.max(
        this.#statusFolder.pauseMs,
        PAUSE_FACTOR * (performance.now() - polledAt),
      );
      const pause = sleep(pauseMs, undefined, { signal }).catch(() => {});
      await (ending === null ? pause : Promise.race([pause, launcher.ended]));
    }
  }

  #error(message: string): ShardlineError {
    return new ShardlineError(`${message}\nThe engine's log is ${displayPath(this.#logFile)}`);
  }

  #timeoutError(
    phase: Exclude<Phase, "finished">,
    ms: number,
    { room }: LauncherProcess,
  ): ShardlineError {
    const { title, ifNotAccepted = "" } = this.#engine;
    const time = formatSeconds(ms / 1000);
    const stage = `stage "${this.#submission.job.stages[this.#poller.stage]!.name}"`;
    const why = room ? `: ${room}` : "";
    const problem = {
      starting: `has not accepted the job within ${time}${ifNotAccepted && `. ${ifNotAccepted}`}`,
      accepted: `has accepted the job, but started no worker for ${stage} within ${time}${why}`,
      working: `has had no worker for ${stage} for ${time}${why}. Finished tasks are kept`,
      ended:
        `has ended the job, but after ${time} the work directory still lacks tasks of ${stage}`,
    }[phase];
    return this.#error(`${title} ${problem}. To wait longer, raise --patience_seconds`);
  }

  async #failure({ report, ending }: LauncherProcess): Promise<Error> {
    const reply = findErrorReply(report);
    if (reply !== undefined) return this.#error(`${this.#engine.title} has given up. ${reply}`);
    // If the launcher never ran, as when spark-submit fails, the reason is only in the log.
    const text = report || `its launcher ${ending}\n${await endOfLog(this.#logFile)}`;
    return this.#error(`The job failed on ${this.#engine.title}: ${lastLines(text)}`);
  }

  async #end(launcher: LauncherProcess | undefined): Promise<void> {
    const { isLocal, title } = this.#engine;
    // Slots stop when they see this, even if the external engine cannot be reached.
    const closing = this.#statusFolder.close().catch(() => {});
    const isCancelled = await launcher?.stop(isLocal ? 0 : CANCEL_MS);
    await closing;
    if (isLocal || !launcher?.accepted || (isCancelled && !launcher.uncancelled)) return;
    this.#submission.portable!.logger.warn(
      `Cannot tell whether ${title} has cancelled ${launcher.accepted}. Check that it has stopped.`,
    );
  }
}
