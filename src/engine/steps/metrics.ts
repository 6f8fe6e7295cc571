// Counters and distributions. Each attempt at a task keeps its own, and they reach the summary
// only through the manifest that wins, so a retry never counts twice.

import { ShardlineError } from "../../platform/errors.ts";
import { describeValue, quote } from "../../platform/text.ts";

/** A number that steps add to. */
export interface Counter {
  /** Adds 1 by default. */
  add(amount?: number): void;
}

/** Numbers that steps observe. */
export interface Distribution {
  add(value: number): void;
}

/** What a distribution observed. */
export interface DistributionSummary {
  count: number;
  sum: number;
  min: number;
  max: number;
}

export class Metrics {
  readonly counters = new Map<string, number>();
  readonly distributions = new Map<string, DistributionSummary>();

  count(name: string, amount: number): void {
    this.counters.set(name, (this.counters.get(name) ?? 0) + amount);
  }

  observe(name: string, count: number, sum: number, min: number, max: number): void {
    const known = this.distributions.get(name);
    if (!known) return void this.distributions.set(name, { count, sum, min, max });
    known.count += count;
    known.sum += sum;
    known.min = Math.min(known.min, min);
    known.max = Math.max(known.max, max);
  }
}

/** The metrics of the task that this thread is running. */
let current: Metrics | undefined;

export async function recordInto<T>(metrics: Metrics, work: () => Promise<T>): Promise<T> {
  current = metrics;
  try {
    return await work();
  } finally {
    current = undefined;
  }
}

function checkName(kind: string, name: unknown): void {
  if (typeof name === "string" && name !== "") return;
  throw new ShardlineError(`${kind} needs a name, but got ${describeValue(name)}`);
}

function refuse(kind: string, name: string, value: unknown): never {
  throw new ShardlineError(
    `the ${kind} ${quote(name)} needs a finite number, but got ${describeValue(value)}`,
  );
}

/**
 * A counter that is shown in the summary. Counters with the same name share one total. Only calls
 * made inside steps are counted.
 */
export function counter(name: string): Counter {
  checkName("counter", name);
  return {
    add(amount = 1) {
      if (!Number.isFinite(amount)) refuse("counter", name, amount);
      current?.count(name, amount);
    },
  };
}

/** Like `counter`, but the summary shows the count, minimum, mean and maximum. */
export function distribution(name: string): Distribution {
  checkName("distribution", name);
  return {
    add(value) {
      if (!Number.isFinite(value)) refuse("distribution", name, value);
      current?.observe(name, 1, value, value, value);
    },
  };
}
