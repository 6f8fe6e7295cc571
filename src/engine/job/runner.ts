import type { Job } from "./job.ts";
import type { Manifest, Progress, Stage, Task } from "./stage.ts";

/** What `--runner` takes. `src/runners.ts` has an entry for each. */
export const RUNNER_NAMES = ["local", "cluster", "flink", "spark", "beam"] as const;

export type RunnerName = typeof RUNNER_NAMES[number];

/** Starts what a runner needs for the jobs of one command. */
export type Launch = (options: RunnerOptions, logger: Logger) => Promise<RunnerFactory>;

/** Builds the driver's job again in a worker, from the `spec` of a `Submission`. */
export type LoadJob = (spec: unknown) => Promise<Job>;

/** Receives a runner's progress events. */
export interface Watcher {
  /** Followed by `taskFinished` for each task, also for those that an earlier run finished. */
  stageStarted(stage: Stage, tasks: readonly Task[]): void;
  taskProgressed(task: Task, progress: Progress): void;
  taskFinished(task: Task, manifest: Manifest, how: "ran" | "kept"): void;
  taskRetried(task: Task, reason: string): void;
}

/** Writes a runner's messages to the user. */
export interface Logger {
  log(message: string): void;
  warn(message: string): void;
}

/** What a runner needs in order to run a job on other machines. */
export interface Portable {
  /** As in "mnist:3.0.1". */
  name: string;
  /** The user's file, if the job has code. */
  entry: string | undefined;
  /** Fails if that code is no longer what the driver imported. */
  checkCode(): Promise<void>;
  /** The job's `spec`, for a process that runs a bundle of the code. */
  spec: unknown;
  /** The files and folders that the job is known to read, a batch at a time. */
  inputs(): AsyncIterable<string[]>;
  logger: Logger;
}

export interface Submission {
  /** The driver's own copy of the job. */
  job: Job;
  /** A JSON value from which `loadJob` makes the same job in any other thread or process. */
  spec: unknown;
  /** Absent for a job that can only run on the local runner. */
  portable?: Portable;
  watcher: Watcher;
  signal?: AbortSignal;
}

/**
 * Decides where and when tasks run, and nothing else. `tests/runners/contract.ts` holds the
 * behaviour that every runner must have.
 */
export interface Runner {
  /** Returns once every task of every stage is committed. */
  run(submission: Submission): Promise<void>;
  /** Stops whatever still runs. Afterwards no task commits. */
  close(): Promise<void>;
}

/** How a command ended. "stopped" means interrupted, so it is likely to be run again. */
export type Outcome = "finished" | "failed" | "stopped";

/** Holds what the jobs of one command share, such as a server. */
export interface RunnerFactory {
  newRunner(): Runner;
  close(outcome: Outcome): Promise<void>;
}

export interface RunnerOptions {
  /** The script that each worker thread or process starts from. */
  workerScript: URL;
  /** The number of worker threads in the driver's process. */
  workers: number;
  /** A worker that uses more is stopped, and its task is tried again. */
  maxWorkerBytes: number;
  attachments: Attachments;
  coordinator: CoordinatorSettings;
  engine: EngineSettings;
  /** Aborts a launch, which may have to install an external engine. */
  signal?: AbortSignal;
}

/** Extra files and packages that the user sends to other machines, besides the code and inputs. */
export interface Attachments {
  share: string[];
  setupFile: string | undefined;
  extraPackages: string[];
}

export interface CoordinatorSettings {
  host: string | undefined;
  port: number;
  token: string | undefined;
  /** The locations of two PEM files. */
  tls: { cert: string; key: string } | undefined;
  leaseMs: number;
  maxBackups: number;
}

/** For Flink, Spark or Beam, whichever runs the job. */
export interface EngineSettings {
  parallelism: number | undefined;
  patienceMs: number | undefined;
  workerRuntime: string | undefined;
  master: string | undefined;
  version: string | undefined;
  confDir: string | undefined;
  conf: Record<string, string>;
  /** The words of Beam's command. Each is "--name=value" or "--name". */
  beamArguments: string[];
  /** The same, parsed. A name may repeat, and may have no value. */
  beamOptions: [name: string, value: string | undefined][];
  /** Beam's runner in lower case and without its suffix, as in "dataflow", if one is named. */
  beamRunner: string | undefined;
}
