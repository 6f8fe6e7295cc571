// The entry point of a slot's process. Its working directory is its scratch folder.

import process from "node:process";
import { createInterface } from "node:readline";
import { messageOf, packError } from "../../../src/base/errors.ts";
import { adoptSurroundings } from "../../../src/base/surroundings.ts";
import { strayError } from "../../../src/dataflow/failure.ts";
import type { Job } from "../../../src/dataflow/job.ts";
import { objectToSkipping } from "../../../src/dataflow/rejects.ts";
import type { Progress } from "../../../src/dataflow/stage.ts";
import type { JobSpec } from "../../../src/driver/program.ts";
// A slot starts before there is a job, and nearly every job needs this.
import "../../../src/mod.ts";
import { collectGarbage } from "../../../src/runtime/garbage.ts";
import { writeOutputNow } from "../../../src/runtime/output_now.ts";
import { remove } from "../../../src/store/bytes.ts";
import { useDriversDisk } from "../../../src/store/location.ts";
import { loadJob } from "../../../src/worker/load_job.ts";
import { adoptCode } from "../../bundle/adopt.ts";
import { blameMachine } from "./blame_machine.ts";
import { DriversDisk } from "./drivers_disk.ts";
import type { Assignment, FromSlot, ToSlot } from "./slot_messages.ts";

const mark = process.argv.at(-1);
const scratch = process.cwd();

function send(message: FromSlot): void {
  if (!writeOutputNow(`${mark}${JSON.stringify(message)}\n`)) process.exit(1);
}

/** What makes this process unfit to commit, even if the user's code has caught it. */
let spoilt: Error | undefined;
for (const event of ["uncaughtException", "unhandledRejection"]) {
  process.on(event, (thrown: unknown) => send({ error: packError(spoilt ??= strayError(thrown)) }));
}
// These reach a whole group of processes, and it is for the worker to decide what they mean.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => {});

function report(progress: Progress): void {
  if (spoilt) throw spoilt;
  send({ progress });
  collectGarbage();
}

let disk: DriversDisk;
let loading: Promise<Job>;

async function load(assignment: Assignment): Promise<Job> {
  const { description, code } = assignment;
  disk = new DriversDisk(assignment, (error) => spoilt ??= error);
  adoptSurroundings(description);
  // So that a step which makes a path absolute by itself names the driver's file too.
  process.cwd = () => description.cwd;
  objectToSkipping(blameMachine);
  useDriversDisk(disk, scratch);
  if (code) await adoptCode(code);
  return loadJob(description.spec as JobSpec);
}

createInterface({ input: process.stdin })
  // The worker was killed, so nobody else will tidy up.
  .on("close", () => remove(scratch).finally(() => process.exit(0)))
  .on("line", async (line) => {
    const message: ToSlot = JSON.parse(line);
    if ("assignment" in message) {
      loading = load(message.assignment);
      // The first attempt reports a failure to load.
      await loading.catch(() => {});
      return send({ loaded: true });
    }
    try {
      const job = await loading;
      const { task, prefix } = disk.lease = message.lease;
      send({ manifest: await job.attempt(task, prefix, report) });
    } catch (error) {
      // What the user's code made of a failure that it caught is not the cause.
      const hides = spoilt && !messageOf(error).includes(spoilt.message);
      send({ error: packError(hides ? spoilt : error) });
    }
  });
