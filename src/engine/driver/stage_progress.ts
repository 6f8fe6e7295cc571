import { formatCount, formatSeconds, plural } from "../../platform/text.ts";
import type { Progress, Stage, Task } from "../job/stage.ts";
import { formatProgress } from "./progress_line.ts";

/** Sums the progress of one stage's tasks, and formats it. */
export class StageProgress {
  readonly #stage: Stage;
  readonly #tasks: number;
  readonly #weight: number;
  readonly #started: number;
  readonly #running = new Map<Task, Progress>();
  readonly #done = { tasks: 0, count: 0, weight: 0 };
  /** Work that an earlier run finished. It must not count toward the rate. */
  readonly #kept = { count: 0, weight: 0 };
  /**
   * The number of unfinished tasks of unknown size. While there are any, the time left is unknown.
   */
  #unknown: number;

  constructor(stage: Stage, tasks: readonly Task[], now: number) {
    this.#stage = stage;
    this.#tasks = tasks.length;
    this.#weight = tasks.reduce((sum, task) => sum + task.weight, 0);
    this.#unknown = tasks.filter((task) => task.weight === 0).length;
    this.#started = now;
  }

  get finished(): boolean {
    return this.#done.tasks === this.#tasks;
  }

  update(task: Task, progress: Progress): void {
    this.#running.set(task, progress);
  }

  finish(task: Task, count: number, kept: boolean): void {
    this.#running.delete(task);
    this.#done.tasks++;
    if (task.weight === 0) this.#unknown--;
    for (const total of kept ? [this.#done, this.#kept] : [this.#done]) {
      total.count += count;
      total.weight += task.weight;
    }
  }

  format(now: number, withBar: boolean): string {
    let { count, weight } = this.#done;
    for (const [task, progress] of this.#running) {
      count += progress.count;
      weight += task.weight * progress.fraction;
    }
    const seconds = Math.max(now - this.#started, 1) / 1000;
    const known = this.#unknown === 0;
    const fraction = this.finished || !known
      ? this.#done.tasks / this.#tasks
      : weight / this.#weight;
    const parts = [plural(count, this.#stage.unit)];
    if (count > this.#kept.count) {
      parts.push(`${formatCount((count - this.#kept.count) / seconds)}/s`);
    }
    if (this.finished) parts.push(formatSeconds(seconds));
    else if (known && weight > this.#kept.weight) {
      const left = seconds * (this.#weight - weight) / (weight - this.#kept.weight);
      parts.push(`${formatSeconds(left)} left`);
    }
    const share = known ? undefined : `${this.#done.tasks}/${this.#tasks} tasks`;
    return formatProgress({ title: this.#stage.title, fraction, share, details: parts }, withBar);
  }
}
