import type { Command } from "commander";
import { runWorker, type WorkerOptions } from "../runners.ts";
import { countFlag, flag, listFlag } from "./flags.ts";

export function addWorker(program: Command): void {
  const command = program.command("worker")
    .description("work for a build that was started with --runner cluster")
    .argument("<url>", "the coordinator's address, as the build printed it");
  const options = [
    flag("--token <text>", "the coordinator's token (default: $SHARDLINE_TOKEN)"),
    countFlag("--workers <n>", "tasks at once (default: one per core)"),
    flag("--name <text>", "what the coordinator calls this worker (default: host and process)"),
    flag("--stay", "wait for the next build instead of exiting"),
    countFlag(
      "--patience_seconds <n>",
      "exit after this long without a coordinator (default: 600)",
    ),
    countFlag("--health_port <n>", "answer probes at /healthz on this port, on every address"),
    flag("--sandbox", "confine the dataset's code to a scratch folder and the job's hosts"),
    listFlag("--allow_hosts <list>", "further hosts that sandboxed code may reach"),
    flag("--tls_ca <file>", "trust this certificate, in PEM"),
    flag("--cache_dir <dir>", "where code is kept (default: ~/.cache/shardline)"),
    flag("--quiet", "print only warnings and errors"),
  ];
  for (const option of options) command.addOption(option);

  command.action(async (url: string, flags: Omit<WorkerOptions, "url">) => {
    await runWorker({ ...flags, url });
  });
}
