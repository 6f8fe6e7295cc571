import { retryWithBackoff } from "../../platform/retry.ts";
import { type HttpRetryLimits, TransferError, TransientError } from "./client.ts";

export interface RetryOptions {
  retryLimits: HttpRetryLimits;
  /** How far the transfer has come. Getting further than ever starts the count of tries anew. */
  reached(): number;
  signal?: AbortSignal;
  onRetry?(error: TransientError, pauseMs: number): void;
}

/** The tries have run out. */
export class RetriesExhausted extends TransferError {}

/** Repeats `attempt` after each `TransientError`, with growing pauses, until `RetriesExhausted`. */
export function withRetries<T>(
  { retryLimits, reached, signal, onRetry }: RetryOptions,
  attempt: () => Promise<T>,
): Promise<T> {
  return retryWithBackoff(attempt, {
    firstPauseMs: retryLimits.firstPauseMs,
    progress: reached,
    signal,
    onFailure(error, failures) {
      if (!(error instanceof TransientError)) throw error;
      if (failures >= retryLimits.attempts) {
        throw new RetriesExhausted(`${error.message}, in the last of ${failures} tries`);
      }
      return { shortestMs: error.pauseMs, longestMs: retryLimits.longestPauseMs };
    },
    onPause: (error, pauseMs) => onRetry?.(error as TransientError, pauseMs),
  });
}
