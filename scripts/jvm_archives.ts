// Class data sharing (CDS) archives for Flink and Spark. The tests start these engines dozens of
// times, and loading classes from an archive saves about half of a JVM's start-up time. A JVM
// ignores an archive that does not match it, so a stale one only costs time.

import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { filesIn } from "../src/platform/runtime/own_digest.ts";
import { ENGINES_ENV, installEngines } from "./engines.ts";
import { CACHE, cached, ROOT } from "./fixtures.ts";

type Engine = "flink" | "spark";

/** Flink's runner starts `java` itself, and Spark's starts `spark-submit`. */
const OPTIONS_VARIABLE = { flink: "JDK_JAVA_OPTIONS", spark: "SPARK_SUBMIT_OPTS" };

/** These JVMs do little work, so start-up time matters more than peak speed. */
export const QUICK_JVM = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -Xlog:disable";

const archiveOf = (engine: Engine): string => join(CACHE, `jvm-${engine}`, "classes.jsa");

export const quickJvmFor = (engine: Engine): string =>
  `${QUICK_JVM} -XX:SharedArchiveFile="${archiveOf(engine)}"`;

/** `ENGINES_ENV` for tests. Benchmarks must not use it, since users have no such archives. */
export const QUICK_ENGINES_ENV = {
  ...ENGINES_ENV,
  [OPTIONS_VARIABLE.flink]: quickJvmFor("flink"),
  [OPTIONS_VARIABLE.spark]: quickJvmFor("spark"),
};

/** Runs one build on each engine, which records the classes that it loads. */
export async function makeJvmArchives(): Promise<void> {
  const engines = await installEngines();
  const launchers = filesIn(ROOT, "runners").filter((path) => path.endsWith(".java"))
    .map((path) => readFileSync(join(ROOT, path), "utf8"));
  for (const engine of ["flink", "spark"] as const) {
    cached(`jvm-${engine}`, [engines[engine].version, ...launchers].join("\n"), (folder) => {
      const command = ["run", "-A", "--node-modules-dir=manual", "src/cli/main.ts"];
      const flags = [`--runner=${engine}`, `--data_dir=${folder}`, "--patience_seconds=600"];
      const record = `${QUICK_JVM} -XX:ArchiveClassesAtExit="${archiveOf(engine)}"`;
      execFileSync(process.execPath, [...command, "build", "my_dataset", ...flags], {
        cwd: ROOT,
        env: { ...process.env, ...ENGINES_ENV, [OPTIONS_VARIABLE[engine]]: record },
        stdio: "pipe",
      });
    });
  }
}
