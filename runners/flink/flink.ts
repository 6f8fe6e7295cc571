import { delimiter, join } from "node:path";
import process from "node:process";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { Logger, RunnerFactory, RunnerOptions } from "../../src/engine/job/runner.ts";
import { ShardlineError } from "../../src/platform/errors.ts";
import { type Engine, launchEngine } from "../shared/external/driver/engine_runner.ts";
import {
  type EngineDistribution,
  findDistribution,
  javaEnv,
  javaTool,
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
import { parseMaster, readConfFolder, settingsOfMaster, versionAt } from "./cluster.ts";

const FLINK_VERSIONS = ["1.20.5", "2.0.2", "2.1.3", "2.2.1", "2.3.0"];
const DEFAULT_VERSION = "2.2";

const RESTARTS = {
  "restart-strategy.type": "exponential-delay",
  "restart-strategy.exponential-delay.initial-backoff": "200 ms",
  "restart-strategy.exponential-delay.attempts-before-reset-backoff": ENGINE_ATTEMPTS,
  "restart-strategy.exponential-delay.max-backoff": "2 s",
  "restart-strategy.exponential-delay.reset-backoff-threshold": "10 min",
};

/**
 * Anyone who can reach a cluster can run code on it, so an embedded one listens only on loopback.
 */
const EMBEDDED = {
  "rest.bind-address": "127.0.0.1",
  "rest.address": "127.0.0.1",
  "rest.bind-port": "0",
  "jobmanager.bind-host": "127.0.0.1",
  "taskmanager.bind-host": "127.0.0.1",
  // Only requests pass through Flink. By default each slot would take 16 MiB of buffers for them.
  "taskmanager.network.sort-shuffle.min-buffers": "8",
};

/** Finds Flink's jars: in FLINK_HOME, or else in the package that Flink publishes for Python. */
export async function findFlink(
  wanted: string | undefined,
  toolContext: ToolContext,
): Promise<EngineDistribution> {
  const own = await findDistribution("FLINK_HOME", "lib", /^flink-dist\D*(\d+\.\d+\.\d+).*\.jar$/);
  const version = pinVersion(
    "Flink",
    wanted ?? own?.version ?? DEFAULT_VERSION,
    FLINK_VERSIONS,
    toolContext,
  );
  await requireJdk(`Flink ${version}`, 11, toolContext);
  if (own && sameMinorVersion(own.version, version)) return own;
  const files = await packageFiles(
    `Flink ${version}`,
    `apache-flink-libraries==${version}`,
    toolContext,
  );
  return { home: join(files, "pyflink"), jars: join(files, "pyflink", "lib"), version };
}

async function prepare(
  { engine, workers }: RunnerOptions,
  toolContext: ToolContext,
): Promise<Engine> {
  const master = parseMaster(engine.master);
  const { folder = "", settings: fromFile } = await readConfFolder(engine.confDir);
  const settings: Record<string, string> = {
    "execution.target": "local",
    ...fromFile,
    ...engine.conf,
    ...master && settingsOfMaster(master),
    ...engine.parallelism && { "parallelism.default": String(engine.parallelism) },
  };
  const target = settings["execution.target"];
  const isLocal = target?.toLowerCase() === "local";

  // Skip the check for HTTPS, because the certificates to trust are in Flink's own settings.
  const found = master?.protocol === "http:"
    ? await versionAt(master, toolContext.signal)
    : undefined;
  if (found && engine.version && !sameMinorVersion(found, engine.version)) {
    throw new ShardlineError(
      `The cluster at ${
        master!.origin
      } runs Flink ${found}, but flink_version is ${engine.version}. ` +
        "Omit it to use the cluster's version",
    );
  }
  const flink = await findFlink(found ?? engine.version, toolContext);
  const jar = await launcherJar(new URL("FlinkLauncher.java", import.meta.url), flink, toolContext);
  const defaults = { ...RESTARTS, ...isLocal && EMBEDDED };
  const fixed = {
    ...settings,
    "execution.runtime-mode": "BATCH",
    "execution.attached": "true",
    ...!isLocal && { "pipeline.jars": pathToFileURL(jar).href },
  };
  const classPath = [jar, join(flink.jars, "*"), process.env.HADOOP_CLASSPATH].filter(Boolean);
  const where = isLocal ? "embedded" : master ? `at ${master.origin}` : `of ${target}`;
  return {
    name: "flink",
    title: `Flink ${flink.version} ${isLocal ? `(${where})` : where}`,
    isLocal,
    commandFor: ({ name, kit, scratch }) => ({
      words: [
        javaTool("java"),
        // The JVM only forwards requests, so tune it for fast start-up.
        "-XX:TieredStopAtLevel=1",
        "-XX:+UseSerialGC",
        `-Djava.io.tmpdir=${scratch}`,
        `-Dlog4j.configurationFile=${fileURLToPath(new URL("log4j2.properties", import.meta.url))}`,
        `-Dshardline.workers=${workers}`,
        "-cp",
        classPath.join(delimiter),
        "shardline.FlinkLauncher",
        name,
        kit,
        folder,
        ...Object.entries(defaults).map(([name, value]) => `?${name}=${value}`),
        ...Object.entries(fixed).map(([name, value]) => `${name}=${value}`),
      ],
      env: javaEnv(),
    }),
  };
}

export function launchFlink(options: RunnerOptions, logger: Logger): Promise<RunnerFactory> {
  return launchEngine(options, logger, prepare);
}
