import { isPlainObject } from "../data/plain.ts";
import type { EngineSettings } from "../engine/job/runner.ts";
import { UsageError } from "../platform/errors.ts";
import { checkCount, checkOption, flagOf } from "../platform/options.ts";
import { beamRunnerName, parseBeamOptions } from "./beam_syntax.ts";
import { locationsIn } from "./cluster_options.ts";

type Conf = Readonly<Record<string, string | number | boolean>>;

/** Options of the runners "flink", "spark" and "beam". */
export interface EngineOptions {
  /**
   * Beam's options, as in "runner=FlinkRunner,parallelism=8" or ["--runner=FlinkRunner", …]. They
   * choose the runner, unless that is "beam", which gets them unchanged.
   */
  beamPipelineOptions?: string | readonly string[];
  /** Into how many parts Flink or Spark divides each stage. */
  parallelism?: number;
  /**
   * How long an external engine may take to accept the job, and then to start a worker. By default
   * 60.
   */
  patienceSeconds?: number;
  /** The Deno, Bun or Node program that is sent to workers. By default the one that is running. */
  workerRuntime?: string | URL;

  /** The REST address of a cluster, as in "host:8081". By default an embedded one is started. */
  flinkMaster?: string;
  /** A folder with Flink's config.yaml or flink-conf.yaml. */
  flinkConfDir?: string | URL;
  /** As in "2.2" or "2.2.1". By default the cluster's. */
  flinkVersion?: string;
  /** Flink's settings. They override those of `flinkConfDir`. */
  flinkConf?: Conf;

  /** As in "spark://host:7077" or "yarn". By default Spark runs locally. */
  sparkMasterUrl?: string;
  /** As in "3.5" or "4.1.4". It must be the cluster's. */
  sparkVersion?: string;
  /** Spark's settings. */
  sparkConf?: Conf;

  /** The version of Beam's Python SDK, which must be that of a custom container. */
  beamVersion?: string;
}

const ENGINES = ["flink", "spark", "beam"];

/** The runners that take each option. */
const RUNNERS_OF = {
  parallelism: ["flink", "spark"],
  patienceSeconds: ENGINES,
  workerRuntime: ENGINES,
  flinkMaster: ["flink"],
  flinkConfDir: ["flink"],
  flinkVersion: ["flink"],
  flinkConf: ["flink"],
  sparkMasterUrl: ["spark"],
  sparkVersion: ["spark"],
  sparkConf: ["spark"],
  beamVersion: ["beam"],
} satisfies Partial<Record<keyof EngineOptions, string[]>>;

type Name = keyof typeof RUNNERS_OF;

export const ENGINE_OPTIONS = [
  "beamPipelineOptions",
  ...Object.keys(RUNNERS_OF) as Name[],
] as const;

/** Whether an option belongs to an external engine other than this runner. */
export function isForOtherEngine(option: string, runner: string): boolean {
  return Object.hasOwn(RUNNERS_OF, option) && !RUNNERS_OF[option as Name].includes(runner);
}

/** Checks the options of the external engines. Call `foldBeamOptions` first. */
export function parseEngineOptions(runner: string, options: EngineOptions): EngineSettings {
  for (const [name, runners] of Object.entries(RUNNERS_OF) as [Name, string[]][]) {
    if (options[name] === undefined || runners.includes(runner)) continue;
    throw new UsageError(`${flagOf(name)} needs --runner ${runners.join(" or ")}`);
  }
  /** Each of `names` belongs to a different runner, so at most one is set. */
  function oneOf<N extends Name>(
    names: N[],
    expected: string,
    holds: (value: unknown) => boolean,
  ): EngineOptions[N] | undefined {
    const name = names.find((name) => options[name] !== undefined);
    if (name) checkOption(flagOf(name), options[name], expected, holds);
    return name && options[name];
  }
  const matches = (pattern: RegExp) => (value: unknown) =>
    typeof value === "string" && pattern.test(value);
  const isSetting = ([name, value]: [string, unknown]): boolean =>
    /^[^\s=]+$/.test(name) && ["string", "number", "boolean"].includes(typeof value);

  const { parallelism, patienceSeconds, beamPipelineOptions = [] } = options;
  // Flink's limit.
  checkCount("parallelism", parallelism, 1, 32_768);
  checkCount("patienceSeconds", patienceSeconds);
  const conf = oneOf(
    ["flinkConf", "sparkConf"],
    "names with their values",
    (value) => isPlainObject(value) && Object.entries(value).every(isSetting),
  );
  const beamOptions = parseBeamOptions(beamPipelineOptions);
  const beamRunner = beamOptions.findLast(([name]) => name === "runner")?.[1];
  return {
    parallelism,
    patienceMs: patienceSeconds && 1000 * patienceSeconds,
    workerRuntime: locationsIn("workerRuntime", options.workerRuntime)[0],
    master: oneOf(["flinkMaster", "sparkMasterUrl"], "an address", matches(/^[^-]/)),
    version: oneOf(
      ["flinkVersion", "sparkVersion", "beamVersion"],
      'a version such as "2.2" or "2.2.1"',
      matches(/^\d+(\.\d+){0,2}$/),
    ),
    confDir: locationsIn("flinkConfDir", options.flinkConfDir)[0],
    conf: Object.fromEntries(Object.entries(conf ?? {}).map(([name, to]) => [name, String(to)])),
    beamArguments: [beamPipelineOptions].flat(),
    beamOptions,
    beamRunner: beamRunner && beamRunnerName(beamRunner),
  };
}
