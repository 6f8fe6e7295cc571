/** The clock is read about this often, or at every change of step if those are rarer. */
const PERIOD_MS = 0.05;
const LONGEST_STRIDE = 2048;
const LONGEST_READING_MS = 0.001;

/**
 * Estimates how a task's time divides among its fused steps. Reading the clock at every change of
 * step would cost more than most steps do, so it times one stay in a step out of every so many.
 */
export class StepClock {
  readonly #milliseconds: Float64Array;
  readonly #started = performance.now();
  #countdown = 1;
  /** The step whose stay is being timed, or -1, and how many stays that one stands for. */
  #timed = 0;
  #stride = 1;
  #since = this.#started;
  #lastSample = this.#started;

  /** The first step is running. */
  constructor(steps: number) {
    this.#milliseconds = new Float64Array(steps);
  }

  enter(step: number): void {
    if (--this.#countdown === 0) this.#look(step);
  }

  #look(step: number): void {
    const now = performance.now();
    if (this.#timed >= 0) {
      this.#milliseconds[this.#timed]! += (now - this.#since) * this.#stride;
      const fitting = PERIOD_MS * this.#stride / (now - this.#lastSample);
      this.#lastSample = now;
      this.#stride = Math.max(1, Math.floor(Math.min(fitting, 2 * this.#stride, LONGEST_STRIDE)));
      // Steps take turns in a fixed cycle, which a fixed stride would fall in with.
      this.#countdown = Math.floor(Math.random() * (2 * this.#stride - 1));
      this.#timed = -1;
      if (this.#countdown > 0) return;
    }
    this.#timed = step;
    this.#countdown = 1;
    // Reading the clock can cost more than the stay, so the time of one reading is taken off.
    const [before, after] = [performance.now(), performance.now()];
    this.#since = after + Math.min(after - before, LONGEST_READING_MS);
  }

  /** The seconds of each step, which add up to the time since the start. */
  stop(): number[] {
    if (this.#timed >= 0) this.#look(0);
    const parts = this.#milliseconds.map((part) => Math.max(0, part));
    const sampled = parts.reduce((sum, part) => sum + part, 0);
    const scale = (performance.now() - this.#started) / 1000 / (sampled || 1);
    return Array.from(parts, (part) => part * scale);
  }
}
