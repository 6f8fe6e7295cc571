// `--beam_pipeline_options`, by which TFDS's users choose where a build runs.

import type { RunnerName } from "../engine/job/runner.ts";
import { UsageError } from "../platform/errors.ts";
import { foldOptions } from "../platform/options.ts";
import { quote, quoteAll } from "../platform/text.ts";
import { type BeamOption, beamRunnerName, parseBeamOptions } from "./beam_syntax.ts";
import type { JobOptions } from "./job_options.ts";

const BEAM_RUNNERS = new Map<string, RunnerName>([
  ["direct", "local"],
  ["fnapi", "local"],
  ["flink", "flink"],
  ["spark", "spark"],
  ["dataflow", "beam"],
  ["portable", "beam"],
  ["prism", "beam"],
]);

const DIRECT_EQUIVALENTS: Partial<Record<RunnerName, Record<string, keyof JobOptions>>> = {
  flink: {
    flink_master: "flinkMaster",
    flink_conf_dir: "flinkConfDir",
    flink_version: "flinkVersion",
  },
  spark: { spark_master_url: "sparkMasterUrl", spark_version: "sparkVersion" },
};

function chooseRunner(beams: string | undefined, ours: RunnerName | undefined): RunnerName {
  if (beams === undefined || ours === "beam") return ours ?? "local";
  const found = BEAM_RUNNERS.get(beamRunnerName(beams));
  if (found) return found;
  throw new UsageError(
    `The Beam runner ${quote(beams)} is not DirectRunner, FlinkRunner, SparkRunner or ` +
      "DataflowRunner. To leave it to Beam, add --runner beam",
  );
}

function wholeNumber(name: string, text: string): number {
  if (/^(-1|\d+)$/.test(text)) return Number(text);
  throw new UsageError(`${name} must be a whole number, but is ${quote(text)}`);
}

/** Translates Beam's options for a runner other than Beam. */
function translate(
  runner: RunnerName,
  given: BeamOption[],
  warn: (message: string) => void,
): JobOptions {
  const options: Record<string, unknown> = {};
  const hasEngine = runner === "flink" || runner === "spark";
  const conf: BeamOption[] = [];
  const ignored = new Set<string>();
  for (const [name, value = "true"] of given) {
    const known = DIRECT_EQUIVALENTS[runner] ?? {};
    if (name === "runner" || name === "direct_running_mode") continue;
    if (Object.hasOwn(known, name)) options[known[name]!] = value;
    else if (hasEngine && name.includes(".")) conf.push([name, value]);
    else if (name === "direct_num_workers" || (hasEngine && name === "parallelism")) {
      // In Beam, 0 workers means one per core and a parallelism of -1 means the engine's default.
      // Both match our defaults.
      const count = wholeNumber(name, value);
      if (count > 0) options[name === "parallelism" ? name : "workers"] = count;
    } else ignored.add(name);
  }
  if (conf.length > 0) options[`${runner}Conf`] = Object.fromEntries(conf);
  if (ignored.size > 0) {
    warn(`The ${runner} runner ignores ${quoteAll([...ignored])} of --beam_pipeline_options.`);
  }
  return options;
}

/** The runner that the options select, through `runner` or through Beam's options. */
export function runnerNamedBy(
  { runner, beamPipelineOptions = "" }: JobOptions,
): RunnerName | undefined {
  const named = parseBeamOptions(beamPipelineOptions).findLast(([name]) => name === "runner")?.[1];
  return named === undefined ? runner : chooseRunner(named, runner);
}

/**
 * Translates Beam's options into ours. For the Beam runner they are kept, as command-line
 * arguments.
 */
export function foldBeamOptions<Options extends JobOptions>(
  { beamPipelineOptions = "", ...rest }: Options,
  warn: (message: string) => void,
): Options {
  const options = rest as Options;
  const given = parseBeamOptions(beamPipelineOptions);
  const named = given.findLast(([name]) => name === "runner")?.[1];
  const runner = chooseRunner(named, options.runner);
  const words = given.map(([name, value]) => `--${name}${value === undefined ? "" : `=${value}`}`);
  return foldOptions<Options>(options, "beamPipelineOptions", {
    ...named !== undefined && { runner },
    ...runner === "beam" ? { beamPipelineOptions: words } : translate(runner, given, warn),
  } as Options);
}
