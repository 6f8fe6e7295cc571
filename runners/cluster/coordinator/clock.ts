/** The clock is read far more often than this, unless the process is held up. */
const LONGEST_STEP_MS = 250;

/** Milliseconds. */
export type Clock = () => number;

/**
 * Counts only the time in which the coordinator could listen. While it is suspended or busy with a
 * plan it hears no heartbeat, and that must cost no worker its lease.
 */
export function wakingClock(): Clock {
  let [time, looked] = [0, performance.now()];
  return () => {
    const now = performance.now();
    time += Math.min(now - looked, LONGEST_STEP_MS);
    looked = now;
    return time;
  };
}
