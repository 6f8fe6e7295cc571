// A command that is stopped exits soon, but not before it has cancelled a job on other machines.

const pending = new Set<Promise<unknown>>();

/** Holds the exit back until `work` has settled. It must have a time limit of its own. */
export function beforeExit<T>(work: Promise<T>): Promise<T> {
  pending.add(work);
  return work.finally(() => pending.delete(work));
}

export async function waitForExitHooks(): Promise<void> {
  await Promise.allSettled(pending);
  // Whoever waited for that work gets a moment to say how it ended.
  await new Promise((resolve) => setTimeout(resolve, 500));
}
