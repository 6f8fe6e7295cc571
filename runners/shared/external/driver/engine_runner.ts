import { mkdir } from "node:fs/promises";
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import { type JobSpec, workOf } from "../../../../src/engine/driver/program.ts";
import type {
  Launcher,
  Logger,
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
/** A silence of all workers gets a warning, and one that is this many times as long ends the job. */
const SILENCES = 5;
const CANCEL_MS = 60_000;
/** A look at the work directory is followed by a pause at least this many times as long. */
const REST = 4;

/** One job, as a launcher gets it. */
export interface EngineJob {
  name: string;
  kit: string;
  /** The work directory. */
  work: string;
  /** For the launcher's and the engine's own files. It is removed afterwards. */
  scratch: string;
  /** How many tasks the first stage has, which is all that is known of the job's size. */
  width: number;
}

/** Flink, Spark or Beam, installed and ready for jobs. */
export interface Engine {
  name: "flink" | "spark" | "beam";
  /** As in "Flink 2.2.1 at http://host:8081". */
  title: string;
  /** Whether all its workers are the launcher's own children. */
  isLocal: boolean;
  /** A sentence on what to check, without its full stop. */
  ifNotAccepted?: string;
  /** If the usual one does not suit it. */
  patienceMs?: number;
  /** If the one that runs here does not suit its workers. */
  runtime?: string;
  commandFor(job: EngineJob): Command;
}

/** Checks what all engines have in common, before `prepare` takes the time to install one. */
export async function launchEngine(
  options: RunnerOptions,
  logger: Logger,
  prepare: (options: RunnerOptions, toolContext: ToolContext) => Promise<Engine>,
): Promise<Launcher> {
  if (process.platform === "win32") {
    throw new ShardlineError("Flink, Spark and Beam cannot be started from Windows. Use WSL");
  }
  await checkPackages(options.attachments);
  if (options.engine.workerRuntime) await statOfFile(options.engine.workerRuntime);
  const engine = await prepare(options, { logger, signal: options.signal });
  const nothing = (): Promise<void> => Promise.resolve();
  return {
    // When `run` has ended, so has the engine's job.
    newRunner: () => ({ run: (job) => new EngineRun(engine, options, job).run(), close: nothing }),
    close: nothing,
  };
}

/** An engine has "ended" when it says so, and the job is "finished" when its commits do. */
type Step = "starting" | "accepted" | "working" | "ended" | "finished";

function stepOf(
  { finished, heardAt }: StatusPoller,
  { accepted, ending }: Pick<LauncherProcess, "accepted" | "ending">,
): Step {
  if (finished) return "finished";
  if (ending === null) return "ended";
  return heardAt !== undefined ? "working" : accepted ? "accepted" : "starting";
}

/** One job on an engine, from its kit to the end of its launcher. */
class EngineRun {
  readonly #engine: Engine;
  readonly #options: RunnerOptions;
  readonly #submission: Submission;
  readonly #notes: StatusFolder;
  readonly #poller: StatusPoller;
  readonly #patienceMs: number;
  /** How long the engine has to replace its workers, if it loses them all. */
  readonly #silenceMs: number;
  #logFile = "";

  constructor(engine: Engine, options: RunnerOptions, submission: Submission) {
    const { job, watcher } = submission;
    this.#engine = engine;
    this.#options = options;
    this.#submission = submission;
    this.#notes = new StatusFolder(joinLocation(job.runnerFolder, uniqueName()));
    this.#poller = new StatusPoller(job, this.#notes, watcher);
    this.#patienceMs = options.engine.patienceMs ?? engine.patienceMs ?? PATIENCE_MS;
    this.#silenceMs = SILENCES * Math.max(this.#patienceMs, 2 * this.#notes.heartbeatMs);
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
      await this.#notes.open();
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
      notes: this.#notes.folder,
      runtime: this.#options.engine.workerRuntime ?? (isLocal ? undefined : runtime),
    });
  }

  async #follow(launcher: LauncherProcess): Promise<void> {
    const { portable, signal } = this.#submission;
    const [poller, { isLocal, title }] = [this.#poller, this.#engine];
    let [step, since]: [Step, number] = ["starting", performance.now()];
    let [hasSaid, warnedAt] = [isLocal, 0];
    while (true) {
      // An ending counts only if it came before the look, which has then seen all that was done.
      const [looked, { accepted, ending }] = [performance.now(), launcher];
      await poller.catchUp();
      signal?.throwIfAborted();
      if (poller.finished && ending !== undefined) return;
      if (ending) throw await this.#failure(launcher);
      if (accepted && !hasSaid) portable!.logger.log(`Submitted ${accepted}`);
      hasSaid ||= accepted !== undefined;

      const now = stepOf(poller, { accepted, ending });
      if (now !== step) [step, since] = [now, looked];
      if (step === "working") since = poller.heardAt!;
      const patienceMs = step === "working" ? this.#silenceMs : this.#patienceMs;
      if (looked - since > patienceMs) {
        if (step === "finished") return;
        throw this.#stall(step, patienceMs, launcher);
      }
      if (step === "working" && looked - since > patienceMs / SILENCES && warnedAt < since) {
        warnedAt = looked;
        portable!.logger.warn(
          `No worker has been heard for ${formatSeconds((looked - since) / 1000)}. ` +
            `Waiting for ${title}${launcher.room ? `: ${launcher.room}` : ""}.`,
        );
      }

      const pauseMs = Math.max(this.#notes.pauseMs, REST * (performance.now() - looked));
      const pause = sleep(pauseMs, undefined, { signal }).catch(() => {});
      await (ending === null ? pause : Promise.race([pause, launcher.ended]));
    }
  }

  #error(message: string): ShardlineError {
    return new ShardlineError(`${message}\nThe engine's log is ${displayPath(this.#logFile)}`);
  }

  #stall(step: Exclude<Step, "finished">, ms: number, { room }: LauncherProcess): ShardlineError {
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
    }[step];
    return this.#error(`${title} ${problem}. To wait longer, raise --patience_seconds`);
  }

  async #failure({ report, ending }: LauncherProcess): Promise<Error> {
    const reply = findErrorReply(report);
    if (reply !== undefined) return this.#error(`${this.#engine.title} has given up. ${reply}`);
    // A launcher that failed before it ran, as under spark-submit, has said why only in the log.
    const text = report || `its launcher ${ending}\n${await endOfLog(this.#logFile)}`;
    return this.#error(`The job failed on ${this.#engine.title}: ${lastLines(text)}`);
  }

  async #end(launcher: LauncherProcess | undefined): Promise<void> {
    const { isLocal, title } = this.#engine;
    // Slots stop when they see this, even if the engine cannot be told.
    const closing = this.#notes.close().catch(() => {});
    const isCancelled = await launcher?.stop(isLocal ? 0 : CANCEL_MS);
    await closing;
    if (isLocal || !launcher?.accepted || (isCancelled && !launcher.uncancelled)) return;
    this.#submission.portable!.logger.warn(
      `Cannot tell whether ${title} has cancelled ${launcher.accepted}. Make sure of it there.`,
    );
  }
}
