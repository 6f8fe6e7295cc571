// The code that runs in a cluster worker's task process. It makes one attempt for each lease.

import process from "node:process";
import type { LoadJob } from "../../../src/engine/job/runner.ts";
import { setRejectVeto } from "../../../src/engine/steps/rejects.ts";
import { setBaseFolders } from "../../../src/platform/base_folders.ts";
import { useDriversDisk } from "../../../src/storage/location.ts";
import { useBundledCode } from "../../shared/bundle/load.ts";
import { vetoMachineErrors } from "../../shared/process/machine_errors.ts";
import { markFailed, report, SCRATCH, serveParent } from "../../shared/process/serve.ts";
import type { Grant } from "../protocol.ts";
import type { WorkerAssignment } from "./assignment.ts";
import { DriversDisk } from "./drivers_disk.ts";

export function serveLeases(loadJob: LoadJob): void {
  serveParent((assignment: WorkerAssignment) => load(assignment, loadJob));
}

async function load(
  assignment: WorkerAssignment,
  loadJob: LoadJob,
): Promise<(lease: Grant) => Promise<unknown>> {
  const { description, code } = assignment;
  const disk = new DriversDisk(assignment, markFailed);
  setBaseFolders(description);
  // A step that resolves a relative path itself must also get the driver's file.
  process.cwd = () => description.cwd;
  setRejectVeto(vetoMachineErrors);
  useDriversDisk(disk, SCRATCH);
  if (code) await useBundledCode(code);
  const job = await loadJob(description.spec);
  return (lease: Grant) => {
    disk.lease = lease;
    return job.attempt(lease.task, lease.prefix, report);
  };
}
