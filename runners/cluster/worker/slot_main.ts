// The entry point of a slot's process.

import process from "node:process";
import type { JobSpec } from "../../../src/engine/driver/program.ts";
import { objectToSkipping } from "../../../src/engine/steps/rejects.ts";
import { adoptSurroundings } from "../../../src/platform/base_folders.ts";
import { useDriversDisk } from "../../../src/storage/location.ts";
import { loadJob } from "../../../src/worker.ts";
import { adoptCode } from "../../shared/bundle/load.ts";
import { blameMachine } from "../../shared/process/machine_errors.ts";
import { report, SCRATCH, serveParent, spoil } from "../../shared/process/serve.ts";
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
