import { retryWithBackoff } from "../../platform/retry.ts";
import { type HttpRetryLimits, TransferError, TransientError } from "./client.ts";

export interface RetryOptions {
  retryLimits: HttpRetryLimits;
  /** The transfer's progress. A new maximum resets the count of tries. */
  reached(): number;
  signal?: AbortSignal;
  onRetry?(error: TransientError, pauseMs: number): void;
}

/** Thrown when the last allowed try has failed. */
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
