// The entry point of a worker thread.

import process from "node:process";
import { parentPort, workerData } from "node:worker_threads";
import type { JobSpec } from "../../src/engine/driver/program.ts";
import type { Job } from "../../src/engine/job/job.ts";
import type { Progress } from "../../src/engine/job/stage.ts";
import { strayError } from "../../src/engine/steps/failure.ts";
import { packError } from "../../src/platform/errors.ts";
import { collectGarbage } from "../../src/platform/runtime/garbage.ts";
import { watchHeap } from "../../src/platform/runtime/heap_watch.ts";
import { loadJob } from "../../src/worker.ts";
import type { FromWorker, ToWorker, WorkerData } from "./messages.ts";

const send = (message: FromWorker): void => parentPort!.postMessage(message);
let loading: Promise<Job>;

/** An exception that nobody caught. It fails the task at hand, or else the next. */
let stray: Error | undefined;
for (const event of ["uncaughtException", "unhandledRejection"]) {
  process.on(event, (thrown: unknown) => send({ error: packError(stray ??= strayError(thrown)) }));
}

function report(progress: Progress): void {
  if (stray) throw stray;
  if (Atomics.load((workerData as WorkerData).stopped, 0)) {
    throw new Error("The worker was stopped");
  }
  send({ progress });
  collectGarbage();
}

watchHeap(() => send({ outOfMemory: true }));

parentPort!.on("message", async (message: ToWorker) => {
  if ("job" in message) {
    loading = loadJob(message.job as JobSpec);
    // The first task reports a failure to load.
    await loading.catch(() => {});
    return send({ loaded: true });
  }
  try {
    const [job, { task, prefix }] = [await loading, message];
    send({ manifest: await (prefix ? job.attempt(task, prefix, report) : job.run(task, report)) });
  } catch (error) {
    send({ error: packError(error) });
  }
});
