import { setTimeout as sleep } from "node:timers/promises";
import { type HttpRetryLimits, TransferError, TransientError } from "./client.ts";

export interface RetryOptions {
  patience: HttpRetryLimits;
  /** How far the transfer has come. Getting further than ever starts the count of tries anew. */
  reached(): number;
  signal?: AbortSignal;
  onRetry?(setback: TransientError, pauseMs: number): void;
}

/** The tries have run out. */
export class RetriesExhausted extends TransferError {}

/** Repeats `attempt` after each `TransientError`, with growing pauses, until `RetriesExhausted`. */
export async function withRetries<T>(
  { patience, reached, signal, onRetry }: RetryOptions,
  attempt: () => Promise<T>,
): Promise<T> {
  let furthest = reached();
  for (let failures = 1;; failures++) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof TransientError)) throw error;
      if (reached() > furthest) [furthest, failures] = [reached(), 1];
      if (failures >= patience.attempts) {
        throw new RetriesExhausted(`${error.message}, in the last of ${failures} tries`);
      }
      // Chance keeps the transfers that failed together from coming back together.
      const backOff = patience.firstPauseMs * 2 ** (failures - 1) * (1 + Math.random()) / 2;
      const pause = Math.min(Math.max(backOff, error.pauseMs), patience.longestPauseMs);
      onRetry?.(error, pause);
      await sleep(pause, undefined, { signal }).catch(() => signal?.throwIfAborted());
    }
  }
}
