import type { Job } from "../../../../src/engine/job/job.ts";
import type { Watcher } from "../../../../src/engine/job/runner.ts";
import type { Task } from "../../../../src/engine/job/stage.ts";
import { ShardlineError, unpackError } from "../../../../src/platform/errors.ts";
import { mapFiles } from "../../../../src/storage/many.ts";
import { ATTEMPTS, gaveUpOn } from "../../run_job.ts";
import type { Request } from "../protocol.ts";
import type { SlotFailure, StatusFolder } from "../status_folder.ts";

/**
 * Polls the work directory for the progress of an external engine's slots, and reports it to the
 * watcher.
 */
export class StatusPoller {
  /** The first stage that is not known to be finished. */
  stage = 0;
  /** When any slot last reported, by `performance.now`. */
  heardAt: number | undefined;
  readonly #job: Job;
  readonly #statusFolder: StatusFolder;
  readonly #watcher: Watcher;
  /** The unfinished tasks of that stage, once its start has been reported to the watcher. */
  #open: Map<number, Task> | undefined;
  #kept = new Set<number>();
  readonly #failures = new Map<string, number>();

  constructor(job: Job, statusFolder: StatusFolder, watcher: Watcher) {
    this.#job = job;
    this.#statusFolder = statusFolder;
    this.#watcher = watcher;
  }

  get finished(): boolean {
    return this.stage === this.#job.stages.length;
  }

  /** Skips the stages that are already finished. Returns the number of tasks in the next one. */
  async skipFinished(): Promise<number> {
    while (!this.finished) {
      const tasks = await this.#job.tasks(this.stage);
      this.#kept = new Set(await this.#job.committed(this.stage));
      if (this.#kept.size < tasks.length) return tasks.length;
      if (!await this.#advance()) return tasks.length;
    }
    return 0;
  }

  /** Reports the stage's new commits. Returns whether it advanced to the next stage. */
  async #advance(): Promise<boolean> {
    const [job, stage] = [this.#job, this.stage];
    if (!this.#open) {
      if (!await job.isPlanned(stage)) return false;
      const tasks = await job.tasks(stage);
      this.#watcher.stageStarted(job.stages[stage]!, tasks);
      this.#open = new Map(tasks.entries());
    }
    const open = this.#open;
    const fresh = (await job.committed(stage)).flatMap((index) => open.get(index) ?? []);
    await mapFiles(this.#statusFolder.folder, fresh, async (task) => {
      const manifest = await job.manifest(task);
      if (!manifest) return;
      open.delete(task.index);
      this.heardAt &&= performance.now();
      this.#watcher.taskFinished(task, manifest, this.#kept.has(task.index) ? "kept" : "ran");
    });
    if (open.size > 0) return false;
    [this.stage, this.#open, this.#kept] = [stage + 1, undefined, new Set()];
    return true;
  }

  /** Reports everything that is new. Throws once a task has failed too often. */
  async catchUp(): Promise<void> {
    const statuses = await this.#statusFolder.newStatuses();
    if (statuses.length > 0) this.heardAt = performance.now();
    // Wait for the first slot, so that a stage's time excludes the external engine's start-up.
    if (this.heardAt === undefined) return;
    await this.#statusFolder.answerQuestions();
    for (const failure of await this.#statusFolder.newFailures()) {
      await this.#handleFailure(failure);
    }
    while (!this.finished && await this.#advance());
    for (const { request, progress } of statuses.filter((status) => status !== null)) {
      const task = this.#openTask(request);
      if (task) this.#watcher.taskProgressed(task, progress);
    }
  }

  #openTask({ stage, task = -1 }: Request): Task | undefined {
    return stage === this.stage ? this.#open?.get(task) : undefined;
  }

  async #handleFailure({ request, error, died }: SlotFailure): Promise<void> {
    const key = JSON.stringify(request);
    const count = (this.#failures.get(key) ?? 0) + 1;
    this.#failures.set(key, count);
    // For an unfinished task, pass the same object that the watcher has, because it tracks progress
    // by identity.
    const task = this.#openTask(request) ?? await this.#taskOf(request);
    if (count < ATTEMPTS) {
      return this.#watcher.taskRetried(task, died ? error.message : `it failed: ${error.message}`);
    }
    throw died
      ? new ShardlineError(
        `${gaveUpOn(task, count)}, because ${error.message}`,
      )
      : unpackError(error);
  }

  async #taskOf({ stage, task }: Request): Promise<Task> {
    if (task !== undefined) return (await this.#job.tasks(stage))[task]!;
    const label = `the planning of stage "${this.#job.stages[stage]!.name}"`;
    return { stage, index: -1, weight: 0, label, spec: null };
  }
}
