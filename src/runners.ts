import type { Launcher, Logger, Outcome, Runner, RunnerOptions } from "./engine/job/runner.ts";
import type { WorkerOptions } from "./options/cluster_options.ts";

/** The only place in `src` that knows the runners. Each loads when it is first used. */
export const RUNNERS = {
  async local(options: RunnerOptions): Promise<Launcher> {
    const { LocalRunner } = await import("../runners/local/local_runner.ts");
    return { newRunner: () => new LocalRunner(options), close: () => Promise.resolve() };
  },
  async cluster(options: RunnerOptions, logger: Logger): Promise<Launcher> {
    return (await import("../runners/cluster/launcher.ts")).launchCluster(options, logger);
  },
  async flink(options: RunnerOptions, logger: Logger): Promise<Launcher> {
    return (await import("../runners/flink/flink.ts")).launchFlink(options, logger);
  },
  async spark(options: RunnerOptions, logger: Logger): Promise<Launcher> {
    return (await import("../runners/spark/spark.ts")).launchSpark(options, logger);
  },
  async beam(options: RunnerOptions, logger: Logger): Promise<Launcher> {
    return (await import("../runners/beam/beam.ts")).launchBeam(options, logger);
  },
};

export type RunnerName = keyof typeof RUNNERS;

/** Works for the cluster runner of another process. */
export async function runWorker(options: WorkerOptions): Promise<void> {
  return (await import("../runners/cluster/worker/run_worker.ts")).runWorker(options);
}

/** The runners of one command's jobs. Nothing is launched until a job needs one. */
export class Runners {
  readonly #launch: (logger: Logger) => Promise<Launcher>;
  readonly #signal: AbortSignal | undefined;
  #launcher: Promise<Launcher> | undefined;

  constructor(name: RunnerName, options: RunnerOptions) {
    this.#launch = (logger) => RUNNERS[name](options, logger);
    this.#signal = options.signal;
  }

  async start(logger: Logger): Promise<Runner> {
    return (await (this.#launcher ??= this.#launch(logger))).newRunner();
  }

  /** Runs all of the command's jobs, and then ends whatever was launched for them. */
  during<T>(jobs: () => Promise<T>): Promise<T> {
    return thenClose(jobs, this.#signal, (outcome) => this.close(outcome));
  }

  /** Ends whatever was launched. */
  async close(outcome: Outcome): Promise<void> {
    const launcher = this.#launcher;
    this.#launcher = undefined;
    // A failure to launch has been thrown by `start`.
    await (await launcher?.catch(() => undefined))?.close(outcome);
  }
}

/** Runs `jobs`, and tells `close` how they ended. */
export async function thenClose<T>(
  jobs: () => Promise<T>,
  signal: AbortSignal | undefined,
  close: (outcome: Outcome) => Promise<void>,
): Promise<T> {
  let outcome: Outcome = "finished";
  try {
    return await jobs();
  } catch (error) {
    outcome = signal?.aborted ? "stopped" : "failed";
    throw error;
  } finally {
    await close(outcome);
  }
}
