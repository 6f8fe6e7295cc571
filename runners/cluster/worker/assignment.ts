import type { JobDescription } from "../protocol.ts";
import type { CoordinatorAddress } from "./coordinator_client.ts";

/** Everything that a task process needs to load a job. */
export interface WorkerAssignment {
  address: CoordinatorAddress;
  leaseMs: number;
  job: string;
  description: JobDescription;
  /** The folder of the unpacked bundle. */
  code: string | undefined;
}
