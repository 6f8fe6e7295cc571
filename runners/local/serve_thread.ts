// The code that runs in a `TaskThread`.

import process from "node:process";
import type { Job } from "../../src/engine/job/job.ts";
import type { LoadJob } from "../../src/engine/job/runner.ts";
import type { Progress } from "../../src/engine/job/stage.ts";
import { uncaughtError } from "../../src/engine/steps/failure.ts";
import { collectGarbage } from "../../src/platform/runtime/garbage.ts";
import { watchHeap } from "../../src/platform/runtime/heap_watch.ts";
import {
  failPendingCalls,
  reportOutOfMemory,
  serveCalls,
  throwIfStopped,
} from "../../src/platform/threads/serve.ts";
import type { TaskRequest } from "./task_thread.ts";

export function serveThread(loadJob: LoadJob): void {
  let loading: Promise<Job>;
  /** An uncaught exception. It fails the running task, or else the next one. */
  let uncaught: Error | undefined;
  for (const event of ["uncaughtException", "unhandledRejection"]) {
    process.on(event, (thrown: unknown) => failPendingCalls(uncaught ??= uncaughtError(thrown)));
  }
  watchHeap(reportOutOfMemory);

  serveCalls(async (request: TaskRequest, send: (progress: Progress) => void) => {
    if ("job" in request) return void await (loading = loadJob(request.job));
    function report(progress: Progress): void {
      if (uncaught) throw uncaught;
      throwIfStopped();
      send(progress);
      collectGarbage();
    }
    const [job, { task, prefix }] = [await loading, request];
    return prefix ? job.attempt(task, prefix, report) : job.run(task, report);
  });
}
