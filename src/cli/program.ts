import process from "node:process";
import { Command, CommanderError } from "commander";
import manifest from "../../package.json" with { type: "json" };
import type { Host } from "../engine/driver/runners.ts";
import { ShardlineError, UsageError } from "../platform/errors.ts";
import { printable } from "../platform/text.ts";
import { DEFAULT_HOST } from "../runners.ts";
import { addBuild } from "./build.ts";
import { addCat } from "./cat.ts";
import { addConvertFormat } from "./convert_format.ts";
import { normaliseFlags } from "./flags.ts";
import { addInfo } from "./info.ts";
import { Interruption } from "./job.ts";
import { addNew } from "./new.ts";
import { addRun } from "./run.ts";
import { addServe } from "./serve.ts";
import { addStats } from "./stats.ts";
import { addVerify } from "./verify.ts";
import { addWorker } from "./worker.ts";

export function createProgram(host: Host = DEFAULT_HOST): Command {
  const program = new Command("shardline")
    .description("Build and read TensorFlow Datasets directories, and run data pipelines.")
    .version(manifest.version)
    .exitOverride();
  const commands: ((program: Command, host: Host) => void)[] = [
    addBuild,
    addNew,
    addRun,
    addInfo,
    addCat,
    addStats,
    addVerify,
    addConvertFormat,
    addServe,
    addWorker,
  ];
  for (const add of commands) add(program, host);
  return program;
}

/** Runs a command line, and returns its exit status. */
export function runArguments(args: string[], host: Host = DEFAULT_HOST): Promise<number> {
  const program = createProgram(host);
  return program.parseAsync(normaliseFlags(args, program), { from: "user" }).then(() => 0, report);
}

/** Runs the process's command line and exits, even if the user's code has left timers running. */
export async function runCommand(host: Host = DEFAULT_HOST): Promise<never> {
  const status = await runArguments(process.argv.slice(2), host);
  await Promise.all(
    [process.stdout, process.stderr].map((stream) =>
      new Promise((flushed) => stream.once("error", flushed).write("", flushed))
    ),
  );
  process.exit(status);
}

function report(error: unknown): number {
  // Commander has printed its own message.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  if (!(error instanceof ShardlineError)) {
    console.error(error);
    return 1;
  }
  process.stderr.write(`${printable(error.message)}\n`);
  return error instanceof Interruption ? error.status : error instanceof UsageError ? 2 : 1;
}
