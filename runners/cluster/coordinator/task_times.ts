// How long a stage's tasks take, and which attempts lag so far that another would end first.

import type { Task } from "../../../src/engine/job/stage.ts";
import type { Lease } from "./worker_record.ts";

/** An attempt that loses costs its thread a new start, so a short one is never raced. */
const SHORTEST_RACE_MS = 500;
/** While no task of its kind has finished, this alone makes an attempt suspect. */
const UNKNOWN_PACE_MS = 5000;
const SAMPLES = 31;

/** The median of the latest few numbers. */
class Typical {
  value: number | undefined;
  readonly #latest: number[] = [];

  add(sample: number): void {
    if (this.#latest.push(sample) > SAMPLES) this.#latest.shift();
    this.value = this.#latest.toSorted((a, b) => a - b)[this.#latest.length - 1 >> 1];
  }
}

export class TaskTimes {
  readonly #perWeight = new Typical();
  readonly #withoutWeight = new Typical();

  record({ weight }: Task, ms: number): void {
    if (weight > 0) this.#perWeight.add(ms / weight);
    else this.#withoutWeight.add(ms);
  }

  expectedMs({ weight }: Task): number | undefined {
    if (weight === 0) return this.#withoutWeight.value;
    return this.#perWeight.value === undefined ? undefined : this.#perWeight.value * weight;
  }

  /** Whether a worker that took this long is as good as the others. */
  isKept(task: Task, ms: number): boolean {
    return ms < 3 * (this.expectedMs(task) ?? 0);
  }

  lags({ task, seat, startedAt, progress: { fraction } }: Lease, now: number): boolean {
    if (seat.member.slow) return true;
    const [elapsed, expected] = [now - startedAt, this.expectedMs(task)];
    if (elapsed < SHORTEST_RACE_MS) return false;
    if (expected === undefined) return elapsed > UNKNOWN_PACE_MS;
    if (fraction === 0) return elapsed > 2 * expected;
    // An attempt that is stuck just before its end would seem to have no time left.
    return elapsed * (1 - fraction) / fraction > 1.5 * expected || elapsed > 4 * expected;
  }
}
