import process from "node:process";
import { Command, CommanderError } from "commander";
import manifest from "../../package.json" with { type: "json" };
import { ShardlineError, UsageError } from "../platform/errors.ts";
import { printable } from "../platform/text.ts";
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

export function createProgram(): Command {
  const program = new Command("shardline")
    .description("Build and read TensorFlow Datasets directories, and run data pipelines.")
    .version(manifest.version)
    .exitOverride();
  const commands = [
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
  for (const add of commands) add(program);
  return program;
}

/**
 * Runs the command line and exits. The user's code may have left timers, which must not hold it.
 */
export async function runCommand(): Promise<never> {
  const program = createProgram();
  const status = await program.parseAsync(normaliseFlags(process.argv.slice(2), program), {
    from: "user",
  })
    .then(() => 0, report);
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
