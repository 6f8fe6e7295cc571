// The table of runners. Each entry point hands `DEFAULT_HOST` down, so no folder imports a runner.

import { WorkerOptions } from "../runners/cluster/worker/run_worker.ts";
import type { Host } from "./engine/driver/runners.ts";
import type { Launch, RunnerName } from "./engine/job/runner.ts";

/** Each runner is loaded when it is first used. */
const RUNNERS: Record<RunnerName, Launch> = {
  async local(options) {
    const { LocalRunner } = await import("../runners/local/local_runner.ts");
    return { newRunner: () => new LocalRunner(options), close: () => Promise.resolve() };
  },
  async cluster(options, logger) {
    return (await import("../runners/cluster/launcher.ts")).launchCluster(options, logger);
  },
  async flink(options, logger) {
    return (await import("../runners/flink/flink.ts")).launchFlink(options, logger);
  },
  async spark(options, logger) {
    return (await import("../runners/spark/spark.ts")).launchSpark(options, logger);
  },
  async beam(options, logger) {
    return (await import("../runners/beam/beam.ts")).launchBeam(options, logger);
  },
};

export const DEFAULT_HOST: Host = {
  runners: RUNNERS,
  workerScript: new URL("./worker.ts", import.meta.url),
};

export type { WorkerOptions };

/** Runs a worker for another process's cluster runner. */
export async function runWorker(options: WorkerOptions): Promise<void> {
  const worker = await import("../runners/cluster/worker/run_worker.ts");
  return worker.runWorker(options, DEFAULT_HOST.workerScript);
}
