// The entry point of a reading thread. It may serve several readers.

import { serveCalls } from "../../../platform/threads/serve.ts";
import { TaskRunner } from "./task_runner.ts";
import type { ReadRequest } from "./thread.ts";

const runners = new Map<number, TaskRunner>();

serveCalls((request: ReadRequest) => {
  if ("open" in request) return void runners.set(request.job, new TaskRunner(request.open));
  if ("close" in request) return void runners.delete(request.job);
  const runner = runners.get(request.job)!;
  runner.checkOpen();
  return runner[request.kind](request.task as never);
}, { transfer: true });
