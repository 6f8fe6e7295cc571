// Prometheus's text format, version 0.0.4. docs/guides/watching.md lists what each metric means.

import type { JobStatus, Status, Totals } from "../coordinator/status.ts";
import { backlogOf, isPresent, neededStages, sum, WORKER_STATES } from "./sums.ts";

type Sample = [labels: Record<string, string>, value: number];
type Metric = [name: string, help: string, samples: number | Sample[]];

const JOB_STATES = ["running", "finished", "failed"] as const;
/** User code can derive counter names from its data, and each name is a time series. */
const MAX_COUNTERS = 200;
const LONGEST_COUNTER_NAME = 200;

const TOTALS: Record<keyof Totals, [name: string, help: string]> = {
  leases: ["leases_total", "Leases given to workers."],
  commits: ["commits_total", "Commits of finished tasks."],
  discardedCommits: ["discarded_commits_total", "Commits that came after their lease had ended."],
  expiredLeases: ["expired_leases_total", "Leases that were not renewed in time."],
  failedAttempts: ["failed_attempts_total", "Attempts that ended with an error."],
  backups: ["backups_total", "Backup attempts at slow tasks."],
  bytesSent: ["sent_bytes_total", "Bytes of files sent to workers."],
  bytesReceived: ["received_bytes_total", "Bytes of files received from workers."],
};

function jobMetrics(job: JobStatus | null): Metric[] {
  const { pending, running } = backlogOf(job);
  const states = JOB_STATES.map((state): Sample => [{ state }, Number(job?.state === state)]);
  return [
    ["pending_tasks", "Tasks that wait for a worker.", pending],
    ["backlog_tasks", "Tasks that wait for a worker or are running.", pending + running],
    ["job_info", "The job's name.", job ? [[{ name: job.name }, 1]] : []],
    ["job_state", "1 for the state that the job is in.", states],
    ["job_elapsed_seconds", "How long the job has run.", job?.seconds ?? 0],
  ];
}

function workerMetrics({ workers }: Status): Metric[] {
  const groups = Map.groupBy(workers, ({ state }) => state);
  const byState = (value: (worker: { threads: number }) => number): Sample[] =>
    WORKER_STATES.map((state) => [{ state }, sum(groups.get(state) ?? [], value)]);
  const slow = workers.filter((worker) => worker.slow && isPresent(worker));
  return [
    ["workers", "Workers by state.", byState(() => 1)],
    ["threads", "Threads by the state of their worker.", byState(({ threads }) => threads)],
    ["slow_workers", "Workers that lost a race to a backup and still lag.", slow.length],
  ];
}

function stageMetrics(job: JobStatus | null): Metric[] {
  const stages = neededStages(job).map(([index, stage]) =>
    [{ stage: String(index), name: stage.name }, stage] as const
  );
  const each = (field: "fraction" | "count" | "seconds" | "retries" | "backups") =>
    stages.map(([labels, stage]): Sample => [labels, stage[field]]);
  const tasks = stages.flatMap(([labels, stage]) =>
    Object.entries(stage.tasks).map(([state, count]): Sample => [{ ...labels, state }, count])
  );
  return [
    ["stage_tasks", "A stage's tasks by state.", tasks],
    ["stage_progress_ratio", "How far a stage has come, from 0 to 1.", each("fraction")],
    ["stage_elements", "Examples or other elements that a stage has handled.", each("count")],
    ["stage_elapsed_seconds", "How long a stage has run.", each("seconds")],
    ["stage_retries", "Retries in a stage.", each("retries")],
    ["stage_backups", "Backup attempts in a stage.", each("backups")],
  ];
}

function counterMetrics(job: JobStatus | null): Metric[] {
  const counters = job?.counters ?? [];
  // Two names with halves of surrogate pairs could become one in UTF-8.
  const samples = counters
    .filter(({ name }) => name.length <= LONGEST_COUNTER_NAME && name.isWellFormed())
    .slice(0, MAX_COUNTERS).map(({ name, value }): Sample => [{ name }, value]);
  return [
    ["user_counters", "The sums of the user's counters over finished tasks.", samples],
    [
      "omitted_user_counters",
      "User's counters that have no series.",
      counters.length - samples.length,
    ],
  ];
}

function formatSample(name: string, [labels, value]: Sample): string {
  const pairs = Object.entries(labels).map(([label, text]) =>
    `${label}="${text.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`
  );
  const number = String(value).replace(/^Infinity/, "+Inf").replace("-Infinity", "-Inf");
  return `${name}${pairs.length > 0 ? `{${pairs.join(",")}}` : ""} ${number}\n`;
}

function formatMetric([suffix, help, samples]: Metric): string {
  const name = `shardline_${suffix}`;
  const all: Sample[] = typeof samples === "number" ? [[{}, samples]] : samples;
  return `# HELP ${name} ${help}\n# TYPE ${name} ${
    name.endsWith("_total") ? "counter" : "gauge"
  }\n` +
    all.map((sample) => formatSample(name, sample)).join("");
}

export function formatMetrics(status: Status): string {
  const { job, version, startedAt, totals } = status;
  const metrics: Metric[] = [
    ["coordinator_info", "The coordinator's version.", [[{ version }, 1]]],
    ["coordinator_start_time_seconds", "When the coordinator started, since 1970.", startedAt],
    ...jobMetrics(job),
    ...workerMetrics(status),
    ...stageMetrics(job),
    ...counterMetrics(job),
    ...Object.entries(TOTALS).map((
      [key, about],
    ): Metric => [...about, totals[key as keyof Totals]]),
  ];
  return metrics.map(formatMetric).join("");
}
