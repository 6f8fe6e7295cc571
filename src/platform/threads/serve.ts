// The worker side of a `Thread`.

import { parentPort, workerData } from "node:worker_threads";
import process from "node:process";
import { packError } from "../errors.ts";
import { buffersIn, type FromThread, type ThreadData, type ToThread } from "./messages.ts";

const pendingCalls = new Set<number>();

function send(message: FromThread, buffers: ArrayBuffer[] = []): void {
  parentPort!.postMessage(message, buffers);
}

/** Answers each call with `answer`. With `transfer`, a result's buffers are moved, not copied. */
export function serveCalls<Request, Progress = never>(
  answer: (request: Request, report: (progress: Progress) => void) => unknown,
  { transfer = false } = {},
): void {
  parentPort!.on("message", async (message: ToThread) => {
    // In a thread, this ends only the thread.
    if ("exit" in message) process.exit();
    const { id, request } = message;
    pendingCalls.add(id);
    try {
      const result = await answer(request as Request, (progress) => send({ id, progress }));
      send({ id, result }, transfer ? [...buffersIn(result)] : []);
    } catch (error) {
      send({ id, error: packError(error) });
    } finally {
      pendingCalls.delete(id);
    }
  });
}

/** Rejects all running calls, for an error that was thrown outside of them. */
export function failPendingCalls(error: Error): void {
  for (const id of pendingCalls) send({ id, error: packError(error) });
}

/** Asks the parent to stop this thread with an out-of-memory `WorkerDeath`. */
export function reportOutOfMemory(): void {
  send({ outOfMemory: true });
}

/** Throws once the parent has called `stop`. A long call should check this now and then. */
export function throwIfStopped(): void {
  if (Atomics.load((workerData as ThreadData).stopped, 0)) {
    throw new Error("The worker was stopped");
  }
}
