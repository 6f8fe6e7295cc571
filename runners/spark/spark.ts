import { join } from "node:path";
import process from "node:process";
import type { Logger, RunnerFactory, RunnerOptions } from "../../src/engine/job/runner.ts";
import { type Engine, launchEngine } from "../shared/external/driver/engine_runner.ts";
import {
  type EngineDistribution,
  findDistribution,
  javaEnv,
  launcherJar,
  requireJdk,
} from "../shared/external/driver/java.ts";
import {
  packageFiles,
  pinVersion,
  sameMinorVersion,
  type ToolContext,
} from "../shared/external/driver/tools.ts";
import { ENGINE_ATTEMPTS } from "../shared/external/protocol.ts";
import { checkMaster, withRetries } from "./master.ts";

const SPARK_VERSIONS = ["3.5.10", "4.0.5", "4.1.4", "4.2.1", "4.3.0"];
const DEFAULT_VERSION = "4.3";

/** Finds Spark's jars: in SPARK_HOME, or else in the package that Spark publishes for Python. */
export async function findSpark(
  wanted: string | undefined,
  toolContext: ToolContext,
): Promise<EngineDistribution> {
  const own = await findDistribution(
    "SPARK_HOME",
    "jars",
    /^spark-core_.*?-(\d+\.\d+\.\d+).*\.jar$/,
  );
  const fits = own && sameMinorVersion(own.version, wanted ?? own.version);
  const version = pinVersion(
    "Spark",
    fits ? own.version : wanted ?? DEFAULT_VERSION,
    SPARK_VERSIONS,
    toolContext,
  );
  await requireJdk(`Spark ${version}`, version.startsWith("3.") ? 11 : 17, toolContext);
  if (fits) return own;
  const home = join(
    await packageFiles(`Spark ${version}`, `pyspark==${version}`, toolContext),
    "pyspark",
  );
  return { home, jars: join(home, "jars"), version };
}

async function prepare(
  { engine, workers }: RunnerOptions,
  toolContext: ToolContext,
): Promise<Engine> {
  const { "spark.master": configured, ...conf } = engine.conf;
  const given = engine.master ?? configured ?? `local[${workers}]`;
  await checkMaster(given);
  const spark = await findSpark(engine.version, toolContext);
  const jar = await launcherJar(new URL("SparkLauncher.java", import.meta.url), spark, toolContext);
  const isLocal = /^local(-cluster)?(\[|$)/.test(given);
  const settings = {
    "spark.task.maxFailures": String(ENGINE_ATTEMPTS),
    // Spark's web UI would be open to the network.
    ...isLocal && { "spark.ui.enabled": "false" },
    ...conf,
    ...engine.parallelism && { "spark.default.parallelism": engine.parallelism },
  };
  const { SPARK_LOCAL_IP = "127.0.0.1", SPARK_SUBMIT_OPTS = "", SPARK_SCALA_VERSION } = process.env;
  return {
    name: "spark",
    title: `Spark ${spark.version} ${isLocal ? `(${given})` : `at ${given}`}`,
    isLocal,
    ifNotAccepted: isLocal ? undefined : "Check that --spark_version is the cluster's",
    commandFor: ({ name, kit, scratch, width }) => ({
      words: [
        "bash",
        join(spark.home, "bin", "spark-submit"),
        ...[
          "--master",
          withRetries(given, settings["spark.task.maxFailures"]),
          "--deploy-mode",
          "client",
        ],
        ...Object.entries(settings).flatMap(([name, value]) => ["--conf", `${name}=${value}`]),
        ...["--class", "shardline.SparkLauncher", jar, name, kit, String(width)],
      ],
      env: {
        ...javaEnv(),
        SPARK_HOME: spark.home,
        // The JVM only forwards requests, so tune it for fast start-up.
        SPARK_SUBMIT_OPTS:
          `-XX:TieredStopAtLevel=1 -Djava.io.tmpdir="${scratch}" ${SPARK_SUBMIT_OPTS}`,
        // Without it, Spark cannot start executors from the Python package's layout.
        SPARK_SCALA_VERSION: SPARK_SCALA_VERSION ??
          (spark.version.startsWith("3.") ? "2.12" : "2.13"),
        ...isLocal && { SPARK_LOCAL_IP },
      },
    }),
  };
}

export function launchSpark(options: RunnerOptions, logger: Logger): Promise<RunnerFactory> {
  return launchEngine(options, logger, prepare);
}
