import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import process from "node:process";
import type { Logger, RunnerFactory, RunnerOptions } from "../../src/engine/job/runner.ts";
import { ShardlineError } from "../../src/platform/errors.ts";
import { displayPath, quote } from "../../src/platform/text.ts";
import { isInBucket } from "../../src/storage/folders.ts";
import { type Engine, launchEngine } from "../shared/external/driver/engine_runner.ts";
import {
  cachedFolder,
  findPython,
  packageFiles,
  pipInstall,
  type ToolContext,
} from "../shared/external/driver/tools.ts";
import { ATTEMPTS } from "../shared/run_job.ts";

export const BEAM_VERSION = "2.78.0";
/** The oldest minor version of Python 3 that supports that Beam. */
const MIN_PYTHON_MINOR = 11;
export const DENO_VERSION = "2.9.6";

const FOLDER = fileURLToPath(new URL(".", import.meta.url));

/** Beam's single-machine runners, and whether each retries a failed task. */
const LOCAL_RUNNERS = new Map([
  ["fnapi", false],
  ["direct", false],
  ["switchingdirect", false],
  ["prism", false],
  ["bundlebaseddirect", true],
]);

/** A service such as Dataflow takes minutes to stage files and start machines. */
const SERVICE_PATIENCE_MS = 30 * 60_000;

/** Returns the Python of an environment that has Beam, with Google's libraries if `forCloud`. */
export async function findBeam(
  version: string,
  forCloud: boolean,
  toolContext: ToolContext,
): Promise<string> {
  const python = await findPython("for Beam", toolContext);
  if (version === BEAM_VERSION && Number(python.version.split(".")[1]) < MIN_PYTHON_MINOR) {
    throw new ShardlineError(
      `Beam ${version} needs Python 3.${MIN_PYTHON_MINOR} or later, but ${
        quote(python.program)
      } is ` +
        `${python.version}. Set SHARDLINE_PYTHON to a later one`,
    );
  }
  const name = `apache-beam${forCloud ? "-gcp" : ""}-${version}-python${python.version}`;
  const args = [`apache-beam${forCloud ? "[gcp]" : ""}==${version}`];
  const folder = await cachedFolder(
    name,
    toolContext,
    (folder) => pipInstall(python, folder, { title: `Beam ${version}`, args }, toolContext),
  );
  return join(folder, "bin", "python");
}

/** Beam's containers are Linux on x86-64, unless the user has arranged otherwise. */
export async function denoForContainers(toolContext: ToolContext): Promise<string> {
  const platform = ["--only-binary=:all:", "--platform=manylinux_2_27_x86_64"];
  const files = await packageFiles(
    "Deno for Linux",
    `deno==${DENO_VERSION}`,
    toolContext,
    platform,
  );
  return join(files, "bin", "deno");
}

/**
 * Fails early, because Dataflow's workers share no disk with the driver and would take minutes to
 * report it.
 */
function requireBucket(work: string): void {
  if (isInBucket(work)) return;
  throw new ShardlineError(
    `Dataflow's workers cannot use the work directory ${displayPath(work)}. ` +
      "Give --data_dir (for a pipeline, --work_dir) a bucket",
  );
}

async function prepare(
  { engine, workers }: RunnerOptions,
  toolContext: ToolContext,
): Promise<Engine> {
  const given = new Map(engine.beamOptions);
  const words = engine.beamArguments;
  // Beam's default runner would download a program.
  const defaults = given.has("runner") ? [] : [
    "--runner=FnApiRunner",
    "--direct_running_mode=multi_processing",
    `--direct_num_workers=${workers}`,
  ];
  const runner = given.get("runner") ?? "FnApiRunner";
  const retries = LOCAL_RUNNERS.get(engine.beamRunner ?? "fnapi");
  const isLoopback = given.get("environment_type")?.toUpperCase() === "LOOPBACK";
  const isLocal = retries !== undefined;
  const isStaged = !isLocal && !isLoopback;
  const isDataflow = /dataflow/i.test(runner);
  const forCloud = isDataflow || words.join().includes("gs://");
  const { version: wanted = BEAM_VERSION } = engine;
  const version = `${BEAM_VERSION}.`.startsWith(`${wanted}.`) ? BEAM_VERSION : wanted;
  const python = await findBeam(version, forCloud, toolContext);
  const matchesContainers = process.platform === "linux" && process.arch === "x64";
  const needsRuntime = isStaged && !matchesContainers && !engine.workerRuntime;
  return {
    name: "beam",
    title: `Beam ${version} (${runner})`,
    isLocal,
    patienceMs: isLocal ? undefined : SERVICE_PATIENCE_MS,
    runtime: needsRuntime ? await denoForContainers(toolContext) : undefined,
    commandFor({ kit, work }) {
      if (isDataflow) requireBucket(work);
      return {
        words: [
          python,
          join(FOLDER, "launcher.py"),
          kit,
          isStaged ? "staged" : "in-place",
          String(retries === false ? ATTEMPTS : 1),
          ...defaults,
          ...words,
        ],
        env: {
          PYTHONPATH: [FOLDER, process.env.PYTHONPATH].filter(Boolean).join(delimiter),
        },
      };
    },
  };
}

export function launchBeam(options: RunnerOptions, logger: Logger): Promise<RunnerFactory> {
  return launchEngine(options, logger, prepare);
}
