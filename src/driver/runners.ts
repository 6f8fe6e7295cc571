import type { Runner, RunnerOptions } from "../dataflow/runner.ts";

/** The only place in `src` that knows the runners. Each loads when it is first used. */
export const RUNNERS = {
  local: async (options: RunnerOptions): Promise<Runner> =>
    new (await import("../../runners/local/local_runner.ts")).LocalRunner(options),
};

export type RunnerName = keyof typeof RUNNERS;
