import { expect, test } from "bun:test";
import { setImmediate } from "node:timers/promises";
import { runJob } from "../../runners/shared/run_job.ts";
import { outOfMemory, WorkerDeath } from "../../src/platform/threads/worker_death.ts";

/** Runs one stage of the tasks a, b, c and d, of which d is committed already, in two slots. */
async function runWith(attempt, more = {}) {
  const tasks = [..."abcd"].map((label, index) => ({ stage: 0, index, label, weight: 1 }));
  const [events, tries] = [[], {}];
  const job = { stages: [{}], tasks: () => tasks, manifests: () => new Map([[3, {}]]) };
  const watcher = {
    stageStarted() {},
    taskRetried: ({ label }, reason) => events.push(`${label} retried: ${reason}`),
    taskFinished: ({ label }, _, how) => events.push(`${label} ${how}`),
  };
  let running = 0;
  const error = await runJob({ job, watcher }, {
    count: 2,
    async attempt({ label }) {
      running++;
      await setImmediate();
      attempt(label, tries[label] = (tries[label] ?? 0) + 1, running--);
      return {};
    },
    ...more,
  }).catch(({ message }) => message);
  return { events, tries, error };
}

const dieIf = (condition, death = new WorkerDeath("crashed")) => {
  if (condition) throw death;
};

test("a task whose worker dies is retried, and a committed task is not run", async () => {
  const { events, tries, error } = await runWith((label, n) => dieIf(label === "b" && n < 3));
  expect([error, tries]).toEqual([undefined, { a: 1, b: 3, c: 1 }]);
  const retried = "b retried: its worker crashed";
  expect(events.sort()).toEqual(["a ran", "b ran", retried, retried, "c ran", "d kept"]);
});

test("a third death ends the job, and any other error ends it at once", async () => {
  expect(await runWith((label) => dieIf(label === "a"))).toMatchObject({
    error: "Gave up on a after 3 attempts, because its worker crashed",
    tries: { a: 3 },
  });
  expect(await runWith((label) => dieIf(label === "a", new Error("bad row"))))
    .toMatchObject({ error: "bad row", tries: { a: 1 } });
});

test("a task that ran out of memory is retried when no other runs", async () => {
  const { events, error } = await runWith((label, n, running) => {
    dieIf(label === "a" && (n === 1 || running > 1), outOfMemory());
  });
  expect([error, events.at(-1)]).toEqual([undefined, "a ran"]);
  expect(events.filter((event) => event.includes("retried"))).toHaveLength(1);
});

test("a runner can refuse a retry, and its advice on memory is shown", async () => {
  const runner = { canRetry: () => Promise.resolve(false), memoryAdvice: "Hold less" };
  expect((await runWith((label) => dieIf(label === "a", outOfMemory()), runner)).error)
    .toBe("Gave up on a after 1 attempt, because its worker ran out of memory\n  Hold less");
});
