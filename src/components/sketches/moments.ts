/** What the mean and the deviation of finite numbers need. */
export interface Moments {
  count: number;
  mean: number;
  /** The sum of the squared distances from the mean. */
  spread: number;
  min: number;
  max: number;
}

export function newMoments(): Moments {
  return { count: 0, mean: 0, spread: 0, min: Infinity, max: -Infinity };
}

/** Welford's update, which stays accurate where the mean is far larger than the deviation. */
export function addToMoments(moments: Moments, value: number): void {
  const distance = value - moments.mean;
  moments.mean += distance / ++moments.count;
  moments.spread += distance * (value - moments.mean);
  if (value < moments.min) moments.min = value;
  if (value > moments.max) moments.max = value;
}

export function mergeMoments(into: Moments, other: Moments): void {
  if (into.count === 0 || other.count === 0) {
    return void (into.count === 0 && Object.assign(into, other));
  }
  const [count, distance] = [into.count + other.count, other.mean - into.mean];
  into.mean += distance * (other.count / count);
  into.spread += other.spread + distance * distance * (into.count * other.count / count);
  into.count = count;
  into.min = Math.min(into.min, other.min);
  into.max = Math.max(into.max, other.max);
}

/** That of the population, as NumPy's `std` is by default. */
export function deviationOf({ spread, count }: Moments): number {
  return Math.sqrt(spread / count);
}
