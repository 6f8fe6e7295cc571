// A user's function that describes a graph, and the context with which it finds its inputs.

import { join } from "node:path";
import type { JobSettings } from "../engine/driver/execute.ts";
import type { Graph, Program } from "../engine/driver/program.ts";
import type { Answers } from "../engine/job/answers.ts";
import { ShardlineError } from "../platform/errors.ts";
import { quote } from "../platform/text.ts";
import { FileHandle } from "../storage/file_handle.ts";
import type { Downloads } from "./download/downloads.ts";
import type { DownloadListener, DownloadOptions } from "./download/settings.ts";
import { supplyDownloads } from "./download/supply.ts";

/** What the function of a pipeline is given. A dataset's `splits` gets this and more. */
export interface ProgramContext {
  readonly downloads: Downloads;
  /** The folder of the dataset's or the pipeline's own file. */
  readonly assets: FileHandle;
  /**
   * Runs `fn` on the driver alone, and gives every worker a copy of its result. Use it for what is
   * costly or may differ between machines. Each call needs a unique name.
   */
  readonly once: <T>(name: string, fn: () => T | PromiseLike<T>) => Promise<T>;
}

/** A `Program` that has not been given its downloads yet. */
export interface UserProgram<G extends Graph = Graph>
  extends Omit<Program, "manualDir" | "describe"> {
  /** The folder that `assets` refers to. */
  readonly folder: string;
  describe(context: ProgramContext): Promise<G>;
}

/** The settings needed to run a user's program. */
export interface ProgramSettings extends JobSettings {
  downloads: DownloadOptions;
}

/** Calls `use` with the driver's context, which actually downloads and extracts files. */
export function withDriverContext<T>(
  { folder, answers }: { folder: string; answers: Answers },
  { downloads, signal }: ProgramSettings,
  listener: DownloadListener,
  use: (context: ProgramContext) => Promise<T>,
): Promise<T> {
  const settings = { ...downloads, checksumsFile: join(folder, "checksums.tsv") };
  return supplyDownloads(
    answers,
    { settings, listener, signal },
    (supplied) => use(contextOf(folder, answers, supplied)),
  );
}

export function onDriver<G extends Graph>(
  program: UserProgram<G>,
  settings: ProgramSettings,
  listener: DownloadListener,
): Program<G> {
  const { folder } = program;
  return {
    ...program,
    manualDir: settings.downloads.manualDir,
    describe: (answers) =>
      withDriverContext({ folder, answers }, settings, listener, program.describe),
  };
}

export function contextOf(folder: string, answers: Answers, downloads: Downloads): ProgramContext {
  const onceNames = new Set<string>();
  return {
    downloads,
    assets: new FileHandle(folder),
    once(name, fn) {
      if (onceNames.has(name)) {
        throw new ShardlineError(
          `once is called twice with the name ${quote(name)}. Use a unique name for each`,
        );
      }
      onceNames.add(name);
      return answers.ask(`once(${JSON.stringify(name)})`, fn);
    },
  };
}
