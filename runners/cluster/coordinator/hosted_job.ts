import { HTTPException } from "hono/http-exception";
import type { Submission } from "../../../src/engine/job/runner.ts";
import type { Manifest, Task } from "../../../src/engine/job/stage.ts";
import { uniqueName } from "../../../src/platform/digest.ts";
import { quote } from "../../../src/platform/text.ts";
import { isRemote } from "../../../src/storage/location.ts";
import { forEachStage, type StageTasks } from "../../shared/run_job.ts";
import type { JobDescription } from "../protocol.ts";
import { JobTotals } from "./job_totals.ts";
import type { ReadPermissions } from "./read_permissions.ts";
import type { Scheduler } from "./scheduler.ts";
import { Uploads } from "./uploads.ts";
import type { Lease, WorkerRecord } from "./worker_record.ts";

/** What remote workers receive for a job. */
export interface JobPackage {
  description: JobDescription;
  bundle: Uint8Array | undefined;
  readable: ReadPermissions;
}

/** What may follow an attempt's prefix in a file name: a number and extensions, so never a path. */
const OWN_NAME = /^\d{1,9}(\.\w{1,20}){0,3}$/;

/** One job on a coordinator: its stages in turn, and the files of their attempts. */
export class HostedJob {
  /** Unique for each run of a job, so that workers cannot confuse two runs. */
  readonly id = uniqueName();
  readonly submission: Submission;
  readonly jobPackage: JobPackage;
  readonly totals: JobTotals;
  readonly #uploads = new Map<Lease, Uploads>();
  readonly #removals = new Set<Promise<void>>();
  #hasWarned = false;

  constructor(submission: Submission, jobPackage: JobPackage) {
    this.submission = submission;
    this.jobPackage = jobPackage;
    this.totals = new JobTotals(jobPackage.description.name, submission.job.stages);
  }

  async run(scheduler: Scheduler): Promise<void> {
    try {
      await forEachStage(this.submission, (stage) => this.#runStage(stage, scheduler));
    } finally {
      await Promise.all(this.#removals);
    }
  }

  async #runStage(
    { number, tasks, kept, pending }: StageTasks,
    scheduler: Scheduler,
  ): Promise<void> {
    const { job, watcher, signal } = this.submission;
    const totals = this.totals.stages[number]!;
    const results = new Array<unknown>(tasks.length);
    function record(task: Task, manifest: Manifest, lease?: Lease): void {
      results[task.index] = manifest.result;
      totals.add(task, manifest, lease?.workerThread.worker);
    }

    totals.start(tasks);
    for (const task of tasks) if (kept.get(task.index)) record(task, kept.get(task.index)!);
    await scheduler.run({
      tasks: pending,
      newPrefix: (task) => job.newPrefix(task),
      started: ({ backup }) => totals.backups += Number(backup),
      progressed: ({ task, progress }) => watcher.taskProgressed(task, progress),
      retried(task, reason) {
        totals.retries++;
        watcher.taskRetried(task, reason);
      },
      abandoned: (lease) => this.#removeFilesOf(lease),
      commit: async (lease, manifest) => {
        this.#uploads.delete(lease);
        if (job.stages[number]!.hasSkipped?.(manifest.result)) {
          this.#warnOfSkipping(lease.workerThread.worker);
        }
        const committed = await job.commit(lease.task, manifest);
        record(lease.task, committed, lease);
        watcher.taskFinished(lease.task, committed, "ran");
      },
    }, signal).finally(() => totals.end());
    if (tasks.length > 0) await job.gather(number, results);
  }

  #warnOfSkipping({ local, name }: WorkerRecord): void {
    const { portable } = this.submission;
    // If the job has no user code, a skipped element can only be bad data.
    if (local || this.#hasWarned || !portable?.entry) return;
    this.#hasWarned = true;
    portable.logger.warn(
      `Worker ${quote(name)} has skipped bad elements. Check the reasons: ` +
        "a package that opens files by itself sees the worker's disk, " +
        "and so fails on valid elements too.",
    );
  }

  /**
   * Removes an attempt's uploads. Files that it wrote directly are removed with the work directory,
   * or on resume.
   */
  #removeFilesOf(lease: Lease): void {
    const removal = this.#uploads.get(lease)?.removeAll();
    this.#uploads.delete(lease);
    if (!removal) return;
    this.#removals.add(removal);
    removal.then(() => this.#removals.delete(removal));
  }

  #sendsFiles({ workerThread }: Lease): boolean {
    return !workerThread.worker.local && !isRemote(this.jobPackage.description.folder);
  }

  /** The name, within the job's folder, of a file that is the attempt's own. */
  ownName({ prefix }: Lease, rest: string): string {
    if (OWN_NAME.test(rest)) return prefix + rest;
    throw new HTTPException(403, { message: `${quote(rest)} is not a file of this attempt` });
  }

  uploadsOf(lease: Lease): Uploads {
    if (!this.#sendsFiles(lease)) {
      throw new HTTPException(400, {
        message: "This job's files are not uploaded to the coordinator",
      });
    }
    const uploads = this.#uploads.get(lease) ?? new Uploads(this.submission.job);
    this.#uploads.set(lease, uploads);
    return uploads;
  }

  /** Throws if a manifest names files that its attempt has not written. */
  check(lease: Lease, manifest: Manifest): void {
    const names = manifest.files.map(([name]) => name);
    for (const name of manifest.inputs ? [...names, manifest.inputs] : names) {
      this.ownName(
        lease,
        name.startsWith(lease.prefix) ? name.slice(lease.prefix.length) : `/${name}`,
      );
    }
    if (this.#sendsFiles(lease)) this.uploadsOf(lease).check(manifest);
  }
}
