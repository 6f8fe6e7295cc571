// Work that an interrupted command finishes before it exits, such as cancelling a remote job.

const pending = new Set<Promise<unknown>>();

/** Delays the exit until `work` has finished. `work` must have its own time limit. */
export function beforeExit<T>(work: Promise<T>): Promise<T> {
  pending.add(work);
  return work.finally(() => pending.delete(work));
}

export async function waitForExitHooks(): Promise<void> {
  await Promise.allSettled(pending);
  // Give the code that awaited that work a moment to log its outcome.
  await new Promise((resolve) => setTimeout(resolve, 500));
}
