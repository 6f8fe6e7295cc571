// The inside of a `TaskProcess`.

import process from "node:process";
import { createInterface } from "node:readline";
import type { Progress } from "../../../src/engine/job/stage.ts";
import { strayError } from "../../../src/engine/steps/failure.ts";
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

let spoilt: Error | undefined;

/** Makes this process unfit to commit, even if the user's code catches the error. */
export function markFailed(error: Error): Error {
  return spoilt ??= error;
}

/** Tells the parent how far a task has come. It stops the task by throwing. */
export function report(progress: Progress): void {
  if (spoilt) throw spoilt;
  send({ progress });
  collectGarbage();
}

/** Answers the parent until it goes. `load` gives the function that answers a request. */
export function serveParent<Assignment, Request>(
  load: (assignment: Assignment) => Promise<(request: Request) => Promise<unknown>>,
): void {
  for (const event of ["uncaughtException", "unhandledRejection"]) {
    process.on(
      event,
      (thrown: unknown) => send({ error: packError(markFailed(strayError(thrown))) }),
    );
  }
  // These reach a whole group of processes, and it is for the parent to decide what they mean.
  for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => {});

  let loading: ReturnType<typeof load>;
  createInterface({ input: process.stdin })
    // The parent was killed, so nobody else will tidy up.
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
        // What the user's code made of a failure that it caught is not the cause.
        const hides = spoilt && !messageOf(error).includes(spoilt.message);
        send({ error: packError(hides ? spoilt : error) });
      }
    });
}
