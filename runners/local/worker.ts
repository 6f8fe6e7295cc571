// The entry point of a worker thread.

import { parentPort } from "node:worker_threads";
import { packError } from "../../src/base/errors.ts";
import type { Job } from "../../src/dataflow/job.ts";
import { type JobSpec, loadJob } from "../../src/dataset/job.ts";
import type { FromWorker, ToWorker } from "./messages.ts";

const send = (message: FromWorker): void => parentPort!.postMessage(message);
let loading: Promise<Job>;

parentPort!.on("message", async (message: ToWorker) => {
  if ("job" in message) {
    loading = loadJob(message.job as JobSpec);
    // The first task reports a failure to load.
    loading.catch(() => {});
    return;
  }
  try {
    send({ manifest: await (await loading).run(message.task, (progress) => send({ progress })) });
  } catch (error) {
    send({ error: packError(error) });
  }
});
