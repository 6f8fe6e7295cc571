import process from "node:process";
import type { Command } from "commander";
import { ShardlineError } from "../base/errors.ts";
import { strayError } from "../dataflow/step.ts";
import type { BuildOptions } from "../dataset/options.ts";
import { countFlag, dataDirFlag, flag } from "./flags.ts";

export class Interruption extends ShardlineError {
  /** The exit status that shells expect after the signal. */
  readonly status: number;

  constructor(status: number) {
    super("Stopped. Finished tasks are kept: run the same command to go on.");
    this.status = status;
  }
}

export function addBuild(program: Command): void {
  const command = program.command("build")
    .description("build datasets, or go on with a build that was stopped")
    .argument("<dataset...>", "name[/config][:version], or the path of a dataset's file or folder");
  for (
    const option of [
      dataDirFlag(),
      flag("--download_dir <dir>", "where downloads are kept (default: DATA_DIR/downloads)"),
      flag(
        "--manual_dir <dir>",
        "files to use instead of downloads (default: DOWNLOAD_DIR/manual)",
      ),
      flag("--config <name>", "build only this config (default: all)"),
      flag("--overwrite", "build again although the dataset exists"),
      countFlag("--num_shards <n>", "shards a split (default: TFDS's rule)"),
      flag("--force_checksums_validation", "refuse files whose checksum is unknown or differs"),
      flag("--runner <name>", "where tasks run (default: local)"),
      countFlag("--workers <n>", "threads (default: one a core)"),
      countFlag("--memory_mb <n>", "memory budget of all workers (default: 256 each)"),
      countFlag(
        "--max_worker_memory_mb <n>",
        "stop a worker that uses more (default: its budget + 4096)",
      ),
      flag("--quiet", "print only warnings and errors"),
    ]
  ) command.addOption(option);

  command.action(async (datasets: string[], options: BuildOptions) => {
    const stop = new AbortController();
    process.on("unhandledRejection", (thrown) => stop.abort(strayError(thrown)));
    const { buildWith } = await import("../dataset/build.ts");
    for (const dataset of datasets) {
      await buildWith(
        dataset,
        { ...options, signal: stop.signal },
        (run) => trapSignals(stop, run),
      );
    }
  });
}

/**
 * Turns signals into a tidy stop while `run` lasts. At other times they kill the process, which
 * loses nothing either, and works even if the user's code never lets a handler run.
 */
async function trapSignals(stop: AbortController, run: () => Promise<void>): Promise<void> {
  const handlers = ([["SIGINT", 130], ["SIGTERM", 143]] as const).map(([name, status]) => {
    const handler = (): void => {
      stop.abort(new Interruption(status));
      setTimeout(() => process.exit(status), 2000);
    };
    process.on(name, handler);
    return { name, handler };
  });
  try {
    await run();
  } finally {
    // One Ctrl-C can arrive twice, from the terminal and from `deno task`.
    if (!stop.signal.aborted) {
      for (const { name, handler } of handlers) process.off(name, handler);
    }
  }
}
