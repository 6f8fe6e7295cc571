// The code that runs in a `TaskProcess`.

import process from "node:process";
import { createInterface } from "node:readline";
import type { Progress } from "../../../src/engine/job/stage.ts";
import { uncaughtError } from "../../../src/engine/steps/failure.ts";
import { messageOf, packError } from "../../../src/platform/errors.ts";
import { collectGarbage } from "../../../src/platform/runtime/garbage.ts";
import { writeOutputNow } from "../../../src/platform/runtime/output_now.ts";
import { remove } from "../../../src/storage/bytes.ts";
import type { FromProcess, ToProcess } from "./messages.ts";

/** The process starts in this folder, which is also its `os.tmpdir()`. */
export const SCRATCH = process.cwd();

const mark = process.argv.at(-1);

function send(message: FromProcess<unknown>): void {
  if (!writeOutputNow(`${mark}${JSON.stringify(message)}\n`)) process.exit(1);
}

let fatalError: Error | undefined;

/** Prevents this process from committing, even if the user's code catches the error. */
export function markFailed(error: Error): Error {
  return fatalError ??= error;
}

/**
 * Sends a task's progress to the parent. Throws to stop the task if the process was marked as
 * failed.
 */
export function report(progress: Progress): void {
  if (fatalError) throw fatalError;
  send({ progress });
  collectGarbage();
}

/**
 * Serves the parent's requests until it exits. `load` returns the function that handles a request.
 */
export function serveParent<Assignment, Request>(
  load: (assignment: Assignment) => Promise<(request: Request) => Promise<unknown>>,
): void {
  for (const event of ["uncaughtException", "unhandledRejection"]) {
    process.on(
      event,
      (thrown: unknown) => send({ error: packError(markFailed(uncaughtError(thrown))) }),
    );
  }
  // These signals reach the whole process group. The parent decides how to handle them.
  for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => {});

  let loading: ReturnType<typeof load>;
  createInterface({ input: process.stdin })
    // The parent was killed, so this process must clean up.
    .on("close", () => remove(SCRATCH).finally(() => process.exit(0)))
    .on("line", async (line) => {
      const message: ToProcess<Assignment, Request> = JSON.parse(line);
      if ("assignment" in message) {
        loading = load(message.assignment);
        // The first request reports a failure to load.
        await loading.catch(() => {});
        return send({ loaded: true });
      }
      try {
        send({ result: await (await loading)(message.request) });
      } catch (error) {
        // If the user's code caught the failure and threw another error, report the original one.
        const hides = fatalError && !messageOf(error).includes(fatalError.message);
        send({ error: packError(hides ? fatalError : error) });
      }
    });
}
