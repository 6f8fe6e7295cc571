import { readFile } from "node:fs/promises";
import { hostname } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import process from "node:process";
import { workOf } from "../../../../src/engine/driver/program.ts";
import { uniqueName } from "../../../../src/platform/digest.ts";
import { messageOf, packError } from "../../../../src/platform/errors.ts";
import { OWN_FOLDER } from "../../../../src/platform/runtime/own_copy.ts";
import { quote } from "../../../../src/platform/text.ts";
import { WorkerDeath } from "../../../../src/platform/threads/worker_death.ts";
import { unpackCode } from "../../bundle/unpack.ts";
import { TaskProcess } from "../../process/task_process.ts";
import { ATTEMPTS } from "../../run_job.ts";
import { BUNDLE_FILE, JOB_FILE, type KitJob, type Request, type SlotReply } from "../protocol.ts";
import { type SlotStatus, StatusFolder } from "../status_folder.ts";
import type { SlotAssignment } from "./serve_tasks.ts";

/** A slot writes its status once for this many of the driver's polls. */
const POLLS_PER_STATUS = 3;

/** Runs a launcher's requests in a task process, and reports on them in the status folder. */
export class Slot {
  readonly #kit: string;
  readonly #id = uniqueName();
  readonly #closed = new AbortController();
  #joined: Promise<{ job: KitJob; statusFolder: StatusFolder }> | undefined;
  #process: TaskProcess<SlotAssignment, Request, Request[]> | undefined;
  /** Absent between two requests. */
  #status: SlotStatus | undefined;
  readonly #leave: () => void;

  /** `leave` is called once the driver has closed the job. */
  constructor(kit: string, leave: () => void) {
    this.#kit = kit;
    this.#leave = leave;
  }

  /** Opens the status folder, and tells the driver that a worker has started. */
  async #join(): Promise<{ job: KitJob; statusFolder: StatusFolder }> {
    const job: KitJob = JSON.parse(await readFile(join(this.#kit, JOB_FILE), "utf8"));
    const statusFolder = new StatusFolder(job.notes);
    try {
      if (!await statusFolder.isOpen()) throw new Error("the driver's files are not there");
      await statusFolder.setStatus(this.#id, null);
    } catch (error) {
      throw new Error(
        `The worker ${quote(hostname())} cannot use the work directory ` +
          `${workOf(job.spec)}: ${messageOf(error)}.\n` +
          "  Give --data_dir (for a pipeline, --work_dir) a bucket, or a folder that every " +
          "worker has at the same path and may write to",
      );
    }
    this.#sendHeartbeats(statusFolder);
    return { job, statusFolder };
  }

  /** Periodically writes the slot's progress, and leaves when the driver has closed the job. */
  async #sendHeartbeats(statusFolder: StatusFolder): Promise<void> {
    let [written, writtenAt]: [SlotStatus, number] = [null, performance.now()];
    const poll = async (): Promise<void> => {
      if (!await statusFolder.isOpen()) return this.#leave();
      const [status, now] = [this.#status, performance.now()];
      if (
        status === undefined || (status === written && now - writtenAt < statusFolder.heartbeatMs)
      ) {
        return;
      }
      [written, writtenAt] = [status, now];
      await statusFolder.setStatus(this.#id, status);
    };
    while (true) {
      await sleep(POLLS_PER_STATUS * statusFolder.pauseMs);
      // Ignore errors. If the store is unavailable, the task reports it.
      await poll().catch(() => {});
    }
  }

  async answer(request: Request): Promise<SlotReply[]> {
    const joined = await (this.#joined ??= this.#join()).catch(messageOf);
    if (typeof joined === "string") return [{ error: joined, final: true }];
    const { job, statusFolder } = joined;
    if (await statusFolder.countFailures(request) >= ATTEMPTS) {
      return [{ error: `This request has failed ${ATTEMPTS} times`, final: true }];
    }
    this.#status = null;
    try {
      const running = await this.#processFor(job);
      const tasks = await running.ask(request, (progress) => this.#status = { request, progress });
      return [...tasks, { done: true }];
    } catch (error) {
      // After an error, the user's code may be in any state.
      await this.#endProcess();
      // The machine may be shutting down. That must not count as a failure of the task, or end the
      // job.
      if (this.#closed.signal.aborted) return [{ error: "The slot has been stopped" }];
      if (!await statusFolder.isOpen()) return [{ error: "The job has been stopped", final: true }];
      const died = error instanceof WorkerDeath;
      await statusFolder.addFailure({ request, error: packError(error), died });
      return [{ error: died ? `A task failed, because ${error.message}` : messageOf(error) }];
    } finally {
      this.#status = undefined;
    }
  }

  async #processFor(job: KitJob): Promise<TaskProcess<SlotAssignment, Request, Request[]>> {
    if (this.#process?.alive) return this.#process;
    const { signal } = this.#closed;
    signal.throwIfAborted();
    const started = this.#process = new TaskProcess<SlotAssignment, Request, Request[]>({
      script: pathToFileURL(OWN_FOLDER + job.workerScript),
      role: "external_task",
      maxBytes: job.maxWorkerBytes,
      // This process's stdout is reserved for replies.
      output: process.stderr,
    });
    const code = job.bundle && await unpackCode({
      hash: job.bundle,
      fetch: () => readFile(join(this.#kit, BUNDLE_FILE)),
      cacheDir: process.env.SHARDLINE_CACHE_DIR || join(this.#kit, "cache"),
      runScripts: true,
      log: console.error,
      signal,
    });
    await started.load({ job, kit: this.#kit, code }, job.maxWorkerBytes);
    return started;
  }

  async #endProcess(): Promise<void> {
    this.#process?.stop();
    await this.#process?.gone;
  }

  close(): Promise<void> {
    this.#closed.abort();
    return this.#endProcess();
  }
}
