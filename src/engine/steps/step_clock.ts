/** The clock is read about this often, or at every change of step if those are rarer. */
const PERIOD_MS = 0.05;
const LONGEST_STRIDE = 2048;
const LONGEST_READING_MS = 0.001;

/**
 * Estimates how a task's time divides among its fused steps. Reading the clock at every change of
 * step would cost more than most steps do, so it times only a sample of the visits to each step.
 */
export class StepClock {
  readonly #milliseconds: Float64Array;
  readonly #started = performance.now();
  #countdown = 1;
  /**
   * The step whose visit is being timed, or -1. `#stride` is how many visits that sample
   * represents.
   */
  #timed = 0;
  #stride = 1;
  #since = this.#started;
  #lastSample = this.#started;

  /** Starts with the first step running. */
  constructor(steps: number) {
    this.#milliseconds = new Float64Array(steps);
  }

  enter(step: number): void {
    if (--this.#countdown === 0) this.#sample(step);
  }

  #sample(step: number): void {
    const now = performance.now();
    if (this.#timed >= 0) {
      this.#milliseconds[this.#timed]! += (now - this.#since) * this.#stride;
      const fitting = PERIOD_MS * this.#stride / (now - this.#lastSample);
      this.#lastSample = now;
      this.#stride = Math.max(1, Math.floor(Math.min(fitting, 2 * this.#stride, LONGEST_STRIDE)));
      // Randomise the interval. Steps run in a fixed cycle, so a fixed stride could always sample
      // the same one.
      this.#countdown = Math.floor(Math.random() * (2 * this.#stride - 1));
      this.#timed = -1;
      if (this.#countdown > 0) return;
    }
    this.#timed = step;
    this.#countdown = 1;
    // Reading the clock can cost more than the visit itself, so subtract the time of one reading.
    const [before, after] = [performance.now(), performance.now()];
    this.#since = after + Math.min(after - before, LONGEST_READING_MS);
  }

  /** The seconds of each step, which add up to the time since the start. */
  stop(): number[] {
    if (this.#timed >= 0) this.#sample(0);
    const parts = this.#milliseconds.map((part) => Math.max(0, part));
    const sampled = parts.reduce((sum, part) => sum + part, 0);
    const scale = (performance.now() - this.#started) / 1000 / (sampled || 1);
    return Array.from(parts, (part) => part * scale);
  }
}
