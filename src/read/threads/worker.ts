// The entry point of a reading thread. It may serve several readers.

import { parentPort } from "node:worker_threads";
import { packError } from "../../base/errors.ts";
import { buffersIn, type FromThread, type ToThread } from "./messages.ts";
import { TaskRunner } from "./task_runner.ts";

const runners = new Map<number, TaskRunner>();

function send(message: FromThread): void {
  parentPort!.postMessage(message, [...buffersIn(message)]);
}

parentPort!.on("message", async (message: ToThread) => {
  if ("open" in message) runners.set(message.job, new TaskRunner(message.open));
  else if ("close" in message) {
    runners.get(message.job)?.close();
    runners.delete(message.job);
  } else {
    const { job, id, kind, task } = message;
    try {
      send({ id, result: await runners.get(job)![kind](task as never) });
    } catch (error) {
      send({ id, error: packError(error) });
    }
  }
});
