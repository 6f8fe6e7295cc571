// Installs Flink, Spark and Beam into .cache on first use, in the way that their runners do.

import { join } from "node:path";
import process from "node:process";
import { BEAM_VERSION, findBeam } from "../runners/beam/beam.ts";
import { findFlink } from "../runners/flink/flink.ts";
import type { EngineDistribution } from "../runners/shared/external/driver/java.ts";
import { findSpark } from "../runners/spark/spark.ts";
import { CACHE } from "./fixtures.ts";

/** What a command needs in order to use these engines, and no others of this machine. */
export const ENGINES_ENV = {
  SHARDLINE_CACHE_DIR: join(CACHE, "shardline"),
  FLINK_HOME: "",
  SPARK_HOME: "",
  NO_GCE_CHECK: "true",
};

export interface Engines {
  flink: EngineDistribution;
  spark: EngineDistribution;
  /** The paths of two Pythons. The second has Google's libraries. */
  beam: string;
  beamForCloud: string;
}

/** `FLINK_VERSION` and `SPARK_VERSION` choose others than the default ones. */
export async function installEngines(): Promise<Engines> {
  const toolContext = { logger: { log: console.error, warn: console.error }, signal: undefined };
  // Python compiles the modules that Beam imports on first use, so pip need not compile them all.
  const env = { ...ENGINES_ENV, PIP_COMPILE: "false" };
  const before = Object.keys(env).map((name) => [name, process.env[name]] as const);
  Object.assign(process.env, env);
  try {
    const [flink, spark, beam, beamForCloud] = await Promise.all([
      findFlink(process.env.FLINK_VERSION, toolContext),
      findSpark(process.env.SPARK_VERSION, toolContext),
      findBeam(BEAM_VERSION, false, toolContext),
      findBeam(BEAM_VERSION, true, toolContext),
    ]);
    return { flink, spark, beam, beamForCloud };
  } finally {
    for (const [name, value] of before) {
      if (value === undefined) delete process.env[name];
      else process.env[name] = value;
    }
  }
}

// For the compilers and type checkers: a class path, and a Python.
if (import.meta.main) {
  const { flink, spark, beamForCloud } = await installEngines();
  console.log(`${flink.jars}/*:${spark.jars}/*\n${beamForCloud}`);
}
