import type {
  Launch,
  Logger,
  Outcome,
  Runner,
  RunnerFactory,
  RunnerName,
  RunnerOptions,
} from "../job/runner.ts";

/** What an entry point, such as the command or `build`, provides for running jobs. */
export interface Host {
  runners: Readonly<Record<RunnerName, Launch>>;
  /** The script that each worker thread or process starts from. */
  workerScript: URL;
  /**
   * Wraps the part of a job in which tasks run and the driver runs no user code. The command uses
   * it to trap signals.
   */
  aroundTasks?(run: () => Promise<void>): Promise<void>;
}

/** The runners of one command's jobs. Nothing is launched until a job needs one. */
export class Runners {
  readonly #host: Host;
  readonly #name: RunnerName;
  readonly #options: RunnerOptions;
  #factory: Promise<RunnerFactory> | undefined;

  constructor(host: Host, name: RunnerName, options: Omit<RunnerOptions, "workerScript">) {
    this.#host = host;
    this.#name = name;
    this.#options = { ...options, workerScript: host.workerScript };
  }

  /** Creates a runner for one job. The caller closes it. */
  async start(logger: Logger): Promise<Runner> {
    const { runners, aroundTasks = (run) => run() } = this.#host;
    const runner = (await (this.#factory ??= runners[this.#name](this.#options, logger)))
      .newRunner();
    return {
      run: (submission) => aroundTasks(() => runner.run(submission)),
      close: () => runner.close(),
    };
  }

  /** Runs all of the command's jobs, and then shuts down the launcher. */
  during<T>(jobs: () => Promise<T>): Promise<T> {
    return thenClose(jobs, this.#options.signal, (outcome) => this.close(outcome));
  }

  /** Shuts down the launcher, if one was started. */
  async close(outcome: Outcome): Promise<void> {
    const factory = this.#factory;
    this.#factory = undefined;
    // If the launch failed, `start` has thrown that error already.
    await (await factory?.catch(() => undefined))?.close(outcome);
  }
}

/** Runs `jobs`, and then calls `close` with their outcome. */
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
