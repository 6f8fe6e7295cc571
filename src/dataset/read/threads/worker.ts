// The entry point of a reading thread. It may serve several readers.

import process from "node:process";
import { parentPort } from "node:worker_threads";
import { packError } from "../../../platform/errors.ts";
import { buffersIn, type FromThread, type ToThread } from "./messages.ts";
import { TaskRunner } from "./task_runner.ts";

const runners = new Map<number, TaskRunner>();

function send(message: FromThread): void {
  parentPort!.postMessage(message, [...buffersIn(message)]);
}

parentPort!.on("message", async (message: ToThread) => {
  if ("exit" in message) process.exit();
  else if ("open" in message) runners.set(message.job, new TaskRunner(message.open));
  else if ("close" in message) runners.delete(message.job);
  else {
    const { job, id, kind, task } = message;
    try {
      const runner = runners.get(job)!;
      runner.checkOpen();
      send({ id, result: await runner[kind](task as never) });
    } catch (error) {
      send({ id, error: packError(error) });
    }
  }
});
