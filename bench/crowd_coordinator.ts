// crowd_coordinator.ts TASKS FOLDER runs a real coordinator, with one stage of empty tasks.

import process from "node:process";
import { Job } from "../src/engine/job/job.ts";
import type { Stage } from "../src/engine/job/stage.ts";
import { parseJobOptions } from "../src/options/job_options.ts";
import { DEFAULT_HOST } from "../src/runners.ts";

export interface CrowdResult {
  seconds: number;
  cpuSeconds: number;
  retries: number;
}

const [count, folder] = [Number(process.argv[2]), process.argv[3]!];
const stage: Stage<number, { index: number }, null> = {
  name: "crowd",
  title: "Leasing",
  unit: "task",
  plan: () =>
    Promise.resolve({
      tasks: Array.from({ length: count }, (_, i) => ({ label: `task ${i}`, weight: 1, spec: i })),
      shared: null,
    }),
  run: () => Promise.reject(new Error("Only simulated workers take these tasks")),
};
const job = new Job(folder, [stage]);
const logger = { log() {}, warn: console.error };
const { runners } = parseJobOptions(
  { runner: "cluster", workers: 0, port: 0, token: "bench" },
  DEFAULT_HOST,
).settings();

await runners.during(async () => {
  const runner = await runners.start(logger);
  // The parent process writes to stdin once all workers have joined.
  await new Promise((go) => process.stdin.once("data", go));
  const [started, cpu] = [performance.now(), process.cpuUsage()];
  let retries = 0;
  await runner.run({
    job,
    spec: null,
    portable: {
      name: "crowd",
      entry: undefined,
      spec: null,
      logger,
      checkCode: () => Promise.resolve(),
      async *inputs() {},
    },
    watcher: {
      stageStarted() {},
      taskProgressed() {},
      taskFinished() {},
      taskRetried: () => retries++,
    },
  });
  const { user, system } = process.cpuUsage(cpu);
  const seconds = (performance.now() - started) / 1000;
  const result: CrowdResult = { seconds, cpuSeconds: (user + system) / 1e6, retries };
  const manifests = await job.manifests(0);
  const wrong = [...manifests].filter(([i, manifest]) => Object(manifest?.result).index !== i);
  if (manifests.size !== count || wrong.length > 0) {
    throw new Error("Expected one commit for each task, with that task's result");
  }
  console.log(JSON.stringify(result));
});
process.exit(0);
