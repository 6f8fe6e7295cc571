// The entry point of a slot's process.

import process from "node:process";
import { adoptSurroundings } from "../../../src/base/surroundings.ts";
import { objectToSkipping } from "../../../src/dataflow/rejects.ts";
import type { JobSpec } from "../../../src/driver/program.ts";
import { useDriversDisk } from "../../../src/store/location.ts";
import { loadJob } from "../../../src/worker/load_job.ts";
import { adoptCode } from "../../bundle/adopt.ts";
import { blameMachine } from "../../process/blame_machine.ts";
import { report, SCRATCH, serveParent, spoil } from "../../process/serve.ts";
import type { Grant } from "../protocol.ts";
import type { Assignment } from "./assignment.ts";
import { DriversDisk } from "./drivers_disk.ts";

serveParent(async (assignment: Assignment) => {
  const { description, code } = assignment;
  const disk = new DriversDisk(assignment, spoil);
  adoptSurroundings(description);
  // So that a step which makes a path absolute by itself names the driver's file too.
  process.cwd = () => description.cwd;
  objectToSkipping(blameMachine);
  useDriversDisk(disk, SCRATCH);
  if (code) await adoptCode(code);
  const job = await loadJob(description.spec as JobSpec);
  return (lease: Grant) => {
    disk.lease = lease;
    return job.attempt(lease.task, lease.prefix, report);
  };
});
