// Tracks how long a stage's tasks take, and detects stragglers that a backup attempt would beat.

import type { Task } from "../../../src/engine/job/stage.ts";
import type { Lease } from "./worker_record.ts";

/** A losing attempt makes its thread restart, so a shorter attempt never gets a backup. */
const MIN_STRAGGLER_MS = 500;
/** Until a comparable task has finished, an attempt that runs this long counts as a straggler. */
const UNKNOWN_PACE_MS = 5000;
const SAMPLES = 31;

/** The median of the latest few numbers. */
class RollingMedian {
  value: number | undefined;
  readonly #latest: number[] = [];

  add(sample: number): void {
    if (this.#latest.push(sample) > SAMPLES) this.#latest.shift();
    this.value = this.#latest.toSorted((a, b) => a - b)[this.#latest.length - 1 >> 1];
  }
}

export class TaskTimes {
  readonly #perWeight = new RollingMedian();
  readonly #withoutWeight = new RollingMedian();

  record({ weight }: Task, ms: number): void {
    if (weight > 0) this.#perWeight.add(ms / weight);
    else this.#withoutWeight.add(ms);
  }

  expectedMs({ weight }: Task): number | undefined {
    if (weight === 0) return this.#withoutWeight.value;
    return this.#perWeight.value === undefined ? undefined : this.#perWeight.value * weight;
  }

  /** Whether a worker that took this long is keeping pace with the others. */
  keepsPace(task: Task, ms: number): boolean {
    return ms < 3 * (this.expectedMs(task) ?? 0);
  }

  lags({ task, workerThread, startedAt, progress: { fraction } }: Lease, now: number): boolean {
    if (workerThread.worker.slow) return true;
    const [elapsed, expected] = [now - startedAt, this.expectedMs(task)];
    if (elapsed < MIN_STRAGGLER_MS) return false;
    if (expected === undefined) return elapsed > UNKNOWN_PACE_MS;
    if (fraction === 0) return elapsed > 2 * expected;
    // The second test catches an attempt that is stuck near its end, which seems to be almost done.
    return elapsed * (1 - fraction) / fraction > 1.5 * expected || elapsed > 4 * expected;
  }
}
