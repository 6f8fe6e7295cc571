// What the commands that run a job have in common.

import { setTimeout as sleep } from "node:timers/promises";
import process from "node:process";
import type { Option } from "commander";
import type { PlanFormat } from "../engine/driver/dry_run.ts";
import type { Host } from "../engine/driver/runners.ts";
import { uncaughtError } from "../engine/steps/failure.ts";
import { ShardlineError } from "../platform/errors.ts";
import { waitForExitHooks } from "../platform/exit_hooks.ts";
import { countFlag, dataDirFlag, flag, repeatedFlag, settingFlag } from "./flags.ts";

export class Interruption extends ShardlineError {
  /** The exit status that shells expect after the signal. */
  readonly status: number;

  constructor(status: number) {
    super("Stopped. Finished tasks are kept: run the same command to resume.");
    this.status = status;
  }
}

export interface DryRunFlag {
  dryRun?: PlanFormat;
}

export function jobFlags(): Option[] {
  return [
    dataDirFlag(),
    flag("--download_dir <dir>", "where downloads are kept (default: DATA_DIR/downloads)"),
    flag("--extract_dir <dir>", "where archives are extracted (default: DOWNLOAD_DIR/extracted)"),
    flag("--manual_dir <dir>", "files to use instead of downloads (default: DOWNLOAD_DIR/manual)"),
    flag("--force_checksums_validation", "refuse files whose checksum is unknown or differs"),
    flag("--register_checksums", "write the downloads' checksums to checksums.tsv"),
    flag("--force_redownload", "fetch each URL again, even if it is cached"),
    countFlag("--max_simultaneous_downloads <n>", "files that are fetched at once (default: 8)"),
    countFlag("--max_rejects <n>", "skip and list up to this many bad elements (default: 0)", 0),
    flag("--dry_run [format]", "print the stages instead of running them").choices([
      "text",
      "mermaid",
    ]),
    ...runnerFlags(),
  ];
}

/** Where and how a job's tasks run. */
export function runnerFlags(): Option[] {
  return [
    flag("--runner <name>", "local, cluster, flink, spark or beam (default: local)"),
    flag(
      "--beam_pipeline_options <list>",
      "as in runner=FlinkRunner,parallelism=8; may be repeated",
    )
      .argParser((text, earlier?: string) => earlier ? `${earlier},${text}` : text),
    countFlag(
      "--workers <n>",
      "tasks at once on this machine (default: one per core; a cluster may have 0)",
      0,
    ),
    countFlag("--memory_mb <n>", "memory budget of all workers (default: 256 each)"),
    countFlag(
      "--max_worker_memory_mb <n>",
      "stop a worker that uses more (default: its budget + 4096)",
    ),
    flag("--quiet", "print only guesses, warnings and errors"),
    ...attachmentFlags().map((option) => option.helpGroup("For workers on other machines:")),
    ...clusterFlags().map((option) => option.helpGroup("With --runner cluster:")),
    ...engineFlags().map((option) => option.helpGroup("With --runner flink, spark or beam:")),
  ];
}

function clusterFlags(): Option[] {
  return [
    flag("--host <address>", "where to listen (default: 127.0.0.1; 0.0.0.0 for other machines)"),
    countFlag("--port <n>", "0 for any free one (default: 7428)", 0),
    flag("--token <text>", "what workers must send (default: $SHARDLINE_TOKEN, or a new one)"),
    flag("--tls_cert <file>", "serve HTTPS with this certificate chain, in PEM"),
    flag("--tls_key <file>", "the certificate's private key, in PEM"),
    countFlag(
      "--lease_seconds <n>",
      "reassign a task after this long without a heartbeat (default: 30)",
    ),
    countFlag("--max_backups <n>", "backup attempts allowed for a slow task (default: 1)", 0),
  ];
}

function engineFlags(): Option[] {
  return [
    flag("--flink_master <host:port>", "a cluster's REST address (default: an embedded one)"),
    flag("--flink_conf_dir <dir>", "a folder with Flink's config.yaml or flink-conf.yaml"),
    settingFlag("--flink_conf <name=value>", "a setting of Flink; may be repeated"),
    flag("--flink_version <version>", "as in 2.2 (default: the cluster's)"),
    flag("--spark_master_url <url>", "as in spark://host:7077 or yarn (default: local)"),
    settingFlag("--spark_conf <name=value>", "a setting of Spark; may be repeated"),
    flag("--spark_version <version>", "the cluster's, as in 3.5"),
    flag("--beam_version <version>", "a custom container's Beam version, as in 2.78.0"),
    countFlag("--parallelism <n>", "parts into which Flink or Spark divides each stage"),
    countFlag("--patience_seconds <n>", "fail if no worker starts within this time (default: 60)"),
    flag("--worker_runtime <file>", "the runtime to send to workers (default: this one)"),
  ];
}

function attachmentFlags(): Option[] {
  return [
    repeatedFlag("--share <path>", "let workers read this too; may be repeated"),
    flag("--setup_file <file>", "a package.json whose dependencies workers install"),
    repeatedFlag("--extra_package <file>", "an npm tarball that workers install; may be repeated"),
  ];
}

/** Aborts a job on a signal, or on an unhandled rejection. */
export function superviseJobs(given: Host): { signal: AbortSignal; host: Host } {
  const stop = new AbortController();
  process.on("unhandledRejection", (thrown) => stop.abort(uncaughtError(thrown)));
  return { signal: stop.signal, host: { ...given, aroundTasks: (run) => trapSignals(stop, run) } };
}

/**
 * Turns signals into a graceful stop while `run` is running. At other times they kill the process,
 * which also loses nothing, and works even if user code blocks the event loop.
 */
async function trapSignals(stop: AbortController, run: () => Promise<void>): Promise<void> {
  const handlers = ([["SIGINT", 130], ["SIGTERM", 143]] as const).map(([name, status]) => {
    const handler = (): void => {
      stop.abort(new Interruption(status));
      setTimeout(() => waitForExitHooks().then(() => process.exit(status)), 2000);
    };
    process.on(name, handler);
    return { name, handler };
  });
  try {
    await run();
  } catch (error) {
    // Ctrl-C also kills esbuild's process, and that error may arrive before the signal.
    if (!(error instanceof ShardlineError)) await sleep(100);
    throw stop.signal.reason instanceof Interruption ? stop.signal.reason : error;
  } finally {
    // After a stop, keep the handlers: one Ctrl-C can arrive twice, from the terminal and from
    // `deno task`.
    if (!stop.signal.aborted) {
      for (const { name, handler } of handlers) process.off(name, handler);
    }
  }
}
