/** The running state from which the mean and standard deviation of finite numbers are computed. */
export interface Moments {
  count: number;
  mean: number;
  /**
   * The mean's accumulated rounding error. Without it, sorted numbers far from 0 would stop moving
   * the mean.
   */
  rest: number;
  /** The sum of the squared distances from the mean. */
  spread: number;
  min: number;
  max: number;
}

export function newMoments(): Moments {
  return { count: 0, mean: 0, rest: 0, spread: 0, min: Infinity, max: -Infinity };
}

/** Kahan's summation. */
function moveMean(moments: Moments, step: number): void {
  const { mean, rest } = moments;
  moments.mean += step + rest;
  moments.rest = step + rest - (moments.mean - mean);
}

/** Welford's update, which stays accurate where the mean is far larger than the deviation. */
export function addToMoments(moments: Moments, value: number): void {
  const distance = value - moments.mean - moments.rest;
  const step = distance / ++moments.count;
  moveMean(moments, step);
  moments.spread += distance * (distance - step);
  if (value < moments.min) moments.min = value;
  if (value > moments.max) moments.max = value;
}

export function mergeMoments(into: Moments, other: Moments): void {
  if (into.count === 0 || other.count === 0) {
    return void (into.count === 0 && Object.assign(into, other));
  }
  const count = into.count + other.count;
  const distance = other.mean - into.mean + (other.rest - into.rest);
  moveMean(into, distance * (other.count / count));
  into.spread += other.spread + distance * distance * (into.count * other.count / count);
  into.count = count;
  into.min = Math.min(into.min, other.min);
  into.max = Math.max(into.max, other.max);
}

/** The population standard deviation, like NumPy's `std` by default. */
export function deviationOf({ spread, count }: Moments): number {
  return Math.sqrt(spread / count);
}
