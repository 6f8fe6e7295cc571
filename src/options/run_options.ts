import { Reporter } from "../engine/driver/reporter.ts";
import type { Host } from "../engine/driver/runners.ts";
import type { RunSettings } from "../outputs/pipeline/run.ts";
import { checkOptionNames } from "../platform/options.ts";
import { toLocation } from "../storage/location.ts";
import { foldBeamOptions } from "./beam_options.ts";
import { JOB_OPTIONS, type JobOptions, parseJobOptions } from "./job_options.ts";

/** Options of `run`. Each is the command's flag of the same name. */
export interface RunOptions extends JobOptions {
  /** The folder in which the hidden work directory is made. By default the current one. */
  workDir?: string | URL;
}

export function parseRunOptions(given: RunOptions, host: Host): RunSettings {
  checkOptionNames("run", given, [...JOB_OPTIONS, "workDir"]);
  const options = foldBeamOptions(given, (message) => new Reporter(true).warn(message));
  const { settings } = parseJobOptions(options, host);
  return { ...settings(), workDir: toLocation(options.workDir ?? ".") };
}
