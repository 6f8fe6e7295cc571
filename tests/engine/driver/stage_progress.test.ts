import { expect, test } from "bun:test";
import { StageProgress } from "../../../src/engine/driver/stage_progress.ts";

const stage = { title: "Making examples", unit: "example" };

test("the rate and the time left count only this run's work", () => {
  const tasks = [{ weight: 100 }, { weight: 100 }, { weight: 200 }];
  const progress = new StageProgress(stage, tasks, 0);
  progress.finish(tasks[0], 5000, true);
  progress.update(tasks[2], { count: 4000, fraction: 0.5 });
  expect(progress.format(2000, false)).toBe(
    "Making examples: 50%, 9,000 examples, 2,000/s, 4.0 s left",
  );
  expect(progress.format(2000, true)).toContain("████████░░░░░░░░  50%");
});

test("a generator has no percentage and no time left", () => {
  const tasks = [{ weight: 0 }];
  const progress = new StageProgress(stage, tasks, 0);
  progress.update(tasks[0], { count: 30, fraction: 0 });
  expect(progress.format(3000, false)).toBe("Making examples: 0/1 tasks, 30 examples, 10/s");
});
