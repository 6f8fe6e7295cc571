// The response of `GET /v1/status`. Fields may be added, but none may change. Times are seconds
// since 1970, and durations are seconds.

export interface Status {
  /** Shardline's version, which workers must match. */
  version: string;
  startedAt: number;
  now: number;
  /** The current job, or else the last. It is null while the first is being prepared. */
  job: JobStatus | null;
  /** In the order in which they joined. Only the most recent of the departed workers are kept. */
  workers: WorkerStatus[];
  /** At most 100, oldest first. Errors are kept longest. */
  events: StatusEvent[];
  totals: Totals;
}

export interface JobStatus {
  /** As in "mnist:3.0.1" or "word_count.ts". */
  name: string;
  state: "running" | "finished" | "failed";
  startedAt: number;
  seconds: number;
  stages: StageStatus[];
  /** The sums of the user's counters over finished tasks. */
  counters: { name: string; value: number }[];
  /** Why it failed. */
  error: string | null;
}

export interface StageStatus {
  /** Names repeat within a job. */
  name: string;
  title: string;
  /** What `count` counts, in the singular. */
  unit: string;
  /** A waiting stage is not planned yet, so all its numbers are 0. */
  state: "waiting" | "running" | "finished";
  /** Each task is one of these. `kept` were finished by an earlier run. */
  tasks: { pending: number; running: number; finished: number; kept: number };
  count: number;
  /** From 0 to 1. */
  fraction: number;
  seconds: number;
  /** Units per second since the stage started, excluding those kept from an earlier run. */
  rate: number;
  retries: number;
  backups: number;
}

export interface WorkerStatus {
  id: string;
  /** The name that the worker reports. */
  name: string;
  /** As in "deno 2.9.6". */
  runtime: string;
  /** `resting` after several failures in a row, and `lost` after its heartbeats stop. */
  state: "working" | "idle" | "draining" | "resting" | "lost" | "left";
  /** Whether a backup attempt beat it, and it has not finished a task at normal speed since. */
  slow: boolean;
  threads: number;
  joinedAt: number;
  lastSeenAt: number;
  finishedTasks: number;
  failedTasks: number;
  /** Units per second in the current stage. */
  rate: number;
  leases: { label: string; seconds: number; count: number; fraction: number; backup: boolean }[];
}

export interface StatusEvent {
  at: number;
  kind: "joined" | "left" | "lost" | "expired" | "backup" | "error";
  /** The worker's name. */
  worker: string;
  /** An error has several lines, with the user's stack trace. */
  message: string;
}

/** Since the coordinator started. They only grow. */
export interface Totals {
  leases: number;
  commits: number;
  /** Commits that came after their lease had ended. */
  discardedCommits: number;
  expiredLeases: number;
  failedAttempts: number;
  backups: number;
  /** Bytes of files that passed through the coordinator. */
  bytesSent: number;
  bytesReceived: number;
}
