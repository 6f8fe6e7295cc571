import type { JobDescription } from "../protocol.ts";
import type { CoordinatorAddress } from "./coordinator_client.ts";

/** All that a slot needs for a job. */
export interface WorkerAssignment {
  address: CoordinatorAddress;
  leaseMs: number;
  job: string;
  description: JobDescription;
  /** The folder of the unpacked bundle. */
  code: string | undefined;
}
