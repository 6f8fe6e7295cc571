import { expect, spyOn, test } from "bun:test";
import { StepClock } from "../../src/engine/steps/step_clock.ts";

test.each([["fast", 0.0001, 300_000], ["slow", 5, 50]])(
  "time is attributed correctly among %s steps",
  (speed, unit, rounds) => {
    let now = 0;
    const reading = spyOn(performance, "now").mockImplementation(() => now);
    const clock = new StepClock(3);
    for (let round = 0; round < rounds; round++) {
      for (const [step, cost] of [[1, 6], [2, 3], [0, 1]]) {
        clock.enter(step);
        now += cost * unit;
      }
    }
    const shares = clock.stop().map((seconds) => 1000 * seconds / now);
    const reads = reading.mock.calls.length;
    reading.mockRestore();
    for (const [step, share] of [0.1, 0.6, 0.3].entries()) {
      expect(shares[step]).toBeCloseTo(share, 1);
    }
    if (speed === "fast") expect(reads).toBeLessThan(rounds / 10);
  },
);
