import { readdir, readFile, realpath } from "node:fs/promises";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { digest } from "../../../../src/platform/digest.ts";
import { ShardlineError } from "../../../../src/platform/errors.ts";
import { displayPath } from "../../../../src/platform/text.ts";
import { cachedFolder, runTool, type ToolContext } from "./tools.ts";

/** The oldest Java on which a cluster's workers can load our classes. */
const RELEASE = "11";

const SHARED_SOURCES = ["Driver", "Kit", "Slot"].map((name) =>
  new URL(`../java/${name}.java`, import.meta.url)
);

export function javaTool(name: "java" | "javac" | "jar"): string {
  return process.env.JAVA_HOME ? join(process.env.JAVA_HOME, "bin", name) : name;
}

/** Without a locale, Java cannot open a path that is not ASCII. */
export function javaEnv(): Record<string, string> {
  const { LC_ALL, LC_CTYPE, LANG } = process.env;
  return /utf-?8/i.test(LC_ALL || LC_CTYPE || LANG || "") ? {} : { LC_ALL: "C.UTF-8" };
}

/** Fails unless this machine has a JDK of at least this version. */
export async function requireJdk(
  title: string,
  minVersion: number,
  toolContext: ToolContext,
): Promise<void> {
  const advice = `${title} needs a JDK of Java ${minVersion} or later. ` +
    "Install one (on Debian: apt install default-jdk-headless), or set JAVA_HOME to its folder";
  const output = await runTool([javaTool("javac"), "-version"], advice, toolContext);
  const version = /javac (?:1\.)?(\d+)/.exec(output)?.[1];
  if (Number(version) >= minVersion) return;
  throw new ShardlineError(`${advice}\n  This one is ${output.trim()}`);
}

export interface EngineDistribution {
  home: string;
  /** The folder of its jars. */
  jars: string;
  version: string;
}

/**
 * Finds the user's own installation of an external engine, if the environment variable names one.
 * `core` extracts the version from a jar's name.
 */
export async function findDistribution(
  variable: string,
  subfolder: string,
  core: RegExp,
): Promise<EngineDistribution | undefined> {
  const home = process.env[variable];
  if (!home) return undefined;
  const jars = join(home, subfolder);
  const names = await readdir(jars).catch(() => []);
  const version = names.map((name) => core.exec(name)?.[1]).find(Boolean);
  if (version) return { home: await realpath(home), jars: await realpath(jars), version };
  throw new ShardlineError(
    `${variable} is ${
      displayPath(home)
    }, but the engine's jars are not in its folder "${subfolder}". ` +
      "Correct it, or unset it",
  );
}

/** Compiles a launcher against the exact version that it will run on, and returns its jar. */
export async function launcherJar(
  source: URL,
  { jars, version }: EngineDistribution,
  toolContext: ToolContext,
): Promise<string> {
  const sources = [source, ...SHARED_SOURCES].map((url) => fileURLToPath(url));
  const hash = digest([version, ...await Promise.all(sources.map((path) => readFile(path)))]);
  const folder = await cachedFolder(
    `launcher-${hash.slice(0, 16)}`,
    toolContext,
    async (folder) => {
      const failure = `Cannot compile the launcher against ${displayPath(jars)}:`;
      const classes = join(folder, "classes");
      const flags = ["--release", RELEASE, "-proc:none", "-nowarn", "-encoding", "UTF-8"];
      const paths = ["-cp", join(jars, "*"), "-d", classes];
      await runTool(
        [javaTool("javac"), ...flags, ...paths, ...sources],
        failure,
        toolContext,
        javaEnv(),
      );
      const jar = join(folder, "shardline.jar");
      await runTool(
        [javaTool("jar"), "cf", jar, "-C", classes, "."],
        failure,
        toolContext,
        javaEnv(),
      );
    },
  );
  return join(folder, "shardline.jar");
}
