/**
 * The clock is normally read far more often than this, so a longer gap means the process stalled.
 */
const LONGEST_STEP_MS = 250;

/** Milliseconds. */
export type Clock = () => number;

/**
 * A clock that counts only the time in which the coordinator was responsive. While it is suspended
 * or busy planning it receives no heartbeats, and that must not expire any lease.
 */
export function responsiveClock(): Clock {
  let [time, lastRead] = [0, performance.now()];
  return () => {
    const now = performance.now();
    time += Math.min(now - lastRead, LONGEST_STEP_MS);
    lastRead = now;
    return time;
  };
}
