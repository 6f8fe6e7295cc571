import { setTimeout as sleep } from "node:timers/promises";

/** Bounds on the pause before the next attempt. */
export interface PauseLimits {
  longestMs: number;
  /**
   * The pause that the server asked for, as with Retry-After. It is still capped at `longestMs`.
   */
  shortestMs?: number;
}

export interface RetryPolicy {
  /** The pause doubles with each failure in a row. */
  firstPauseMs: number;
  /** Decides whether to try again, and throws if not. `failures` counts those in a row, from 1. */
  onFailure(error: unknown, failures: number): PauseLimits;
  onPause?(error: unknown, pauseMs: number): void;
  /**
   * Measures progress. An attempt that gets further than any before it resets the failure count.
   */
  progress?(): number;
  signal?: AbortSignal;
}

/** Repeats `attempt` with exponential back-off, until it succeeds or the policy gives up. */
export async function retryWithBackoff<T>(
  attempt: () => Promise<T>,
  { firstPauseMs, onFailure, onPause, progress = () => 0, signal }: RetryPolicy,
): Promise<T> {
  let furthest = progress();
  for (let failures = 1;; failures++) {
    try {
      return await attempt();
    } catch (error) {
      if (progress() > furthest) [furthest, failures] = [progress(), 1];
      const { longestMs, shortestMs = 0 } = onFailure(error, failures);
      // Jitter keeps clients that failed together from retrying together.
      const jitter = (1 + Math.random()) / 2;
      const backoffMs = Math.min(firstPauseMs * 2 ** (failures - 1), longestMs) * jitter;
      const pauseMs = Math.min(Math.max(backoffMs, shortestMs), longestMs);
      onPause?.(error, pauseMs);
      await sleep(pauseMs, undefined, { signal }).catch(() => signal?.throwIfAborted());
    }
  }
}
