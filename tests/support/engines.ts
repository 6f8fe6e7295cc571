// Flink and Spark clusters on loopback, each daemon a process of its own.

import { afterAll } from "bun:test";
import { spawn } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { javaTool } from "../../runners/shared/external/driver/java.ts";
import { QUICK_JVM, quickJvmFor } from "../../scripts/jvm_archives.ts";
import { hiding, signalAll } from "./cluster.ts";
import { follow, freePort } from "./command.ts";

/** The commands of the live processes whose environment has this variable. */
export function processesWith(name, value) {
  return readdirSync("/proc").filter((pid) => /^\d+$/.test(pid)).flatMap((pid) => {
    try {
      const has = readFileSync(`/proc/${pid}/environ`, "utf8").split("\0").includes(
        `${name}=${value}`,
      );
      return has ? [readFileSync(`/proc/${pid}/cmdline`, "utf8").replaceAll("\0", " ")] : [];
    } catch {
      return [];
    }
  });
}

/** Like `until`, for a condition that has to ask a server. */
export async function eventually(condition) {
  for (let tries = 0; tries < 900; tries++) {
    if (await Promise.try(condition).catch(() => false)) return;
    await Bun.sleep(100);
  }
  throw new Error(`Never happened: ${condition}`);
}

/** Call once in a test file. Whatever its functions start is killed at the end. */
export function engineClusters(scratch) {
  const daemons = [];
  afterAll(() => daemons.forEach((daemon) => signalAll(daemon, "SIGKILL")));

  /** It has a home of its own, and the `hidden` folders are empty to it. */
  function startDaemon(words, { hidden = [], env = {} } = {}) {
    const home = scratch();
    const [program, ...args] = [...hiding(hidden), ...words(home)];
    const own = {
      HOME: home,
      TMPDIR: home,
      JAVA_TOOL_OPTIONS: `-Djava.io.tmpdir=${home} ${QUICK_JVM}`,
      SHARDLINE_CACHE_DIR: "",
      DAEMON: home,
    };
    const child = spawn(program, args, {
      cwd: home,
      env: { ...process.env, ...own, ...env },
      stdio: ["ignore", "pipe", "pipe"],
      detached: true,
    });
    const daemon = { ...follow(child), home, processes: () => processesWith("DAEMON", home) };
    daemons.push(daemon);
    return daemon;
  }

  /** Starts a JobManager. It has no slots until `addWorker`. */
  async function startFlink({ jars }) {
    const port = await freePort();
    const settings = {
      "rest.port": port,
      "jobmanager.rpc.port": await freePort(),
      ...Object.fromEntries(
        [
          "rest.address",
          "rest.bind-address",
          "jobmanager.rpc.address",
          "jobmanager.bind-host",
          "taskmanager.host",
          "taskmanager.bind-host",
        ].map((name) => [name, "127.0.0.1"]),
      ),
      "heartbeat.interval": "1 s",
      "web.refresh-interval": "100 ms",
      "slot.idle.timeout": "1 s",
      "taskmanager.numberOfTaskSlots": 2,
      // What Flink's scripts work out from its default of 1728 MiB.
      "taskmanager.cpu.cores": 2,
      ...Object.fromEntries(
        Object.entries({
          "framework.heap.size": 128,
          "framework.off-heap.size": 128,
          "task.heap.size": 384,
          "task.off-heap.size": 0,
          "network.min": 128,
          "network.max": 128,
          "managed.size": 512,
          "jvm-metaspace.size": 256,
          "jvm-overhead.min": 192,
          "jvm-overhead.max": 192,
        }).map(([name, size]) => [`taskmanager.memory.${name}`, `${size}m`]),
      ),
    };
    const lines = Object.entries(settings).map(([name, value]) => `${name}: ${value}\n`);
    const conf = ["--configDir", scratch({ "config.yaml": lines.join("") })];
    const main = (name) => () => [
      javaTool("java"),
      "-cp",
      join(jars, "*"),
      `org.apache.flink.runtime.${name}`,
      ...conf,
    ];
    const manager = startDaemon(main("entrypoint.StandaloneSessionClusterEntrypoint"));
    const get = async (path) => (await fetch(`http://127.0.0.1:${port}${path}`)).json();
    const workers = async () => (await get("/taskmanagers")).taskmanagers.map(({ id }) => id);
    await eventually(workers);
    async function addWorker(options) {
      const before = await workers();
      const worker = startDaemon(main("taskexecutor.TaskManagerRunner"), options);
      await eventually(async () => (await workers()).some((id) => !before.includes(id)));
      return worker;
    }
    return { address: `127.0.0.1:${port}`, port, manager, get, addWorker };
  }

  /** Starts a standalone master. It has no executors until `addWorker`. */
  async function startSpark({ home, version }) {
    const [port, webPort] = [await freePort(), await freePort()];
    const env = {
      SPARK_HOME: home,
      SPARK_SCALA_VERSION: version.startsWith("3.") ? "2.12" : "2.13",
      SPARK_LOCAL_IP: "127.0.0.1",
      SPARK_DAEMON_JAVA_OPTS: `-Dspark.master.rest.enabled=false ${quickJvmFor("spark")}`,
    };
    const main = (name, ...args) => (folder) => {
      const words = ["bash", join(home, "bin/spark-class"), `org.apache.spark.deploy.${name}`];
      return [...words, ...args.map((arg) => arg ?? folder)];
    };
    const url = `spark://127.0.0.1:${port}`;
    startDaemon(
      main("master.Master", "--host", "127.0.0.1", "--port", port, "--webui-port", webPort),
      {
        env,
      },
    );
    const get = async () => (await fetch(`http://127.0.0.1:${webPort}/json/`)).json();
    await eventually(async () => (await get()).status === "ALIVE");
    async function addWorker({ hidden, host = "127.0.0.1" } = {}) {
      const before = (await get()).aliveworkers;
      const flags = ["--cores", "2", "--memory", "2g", "--webui-port", "0", "--work-dir", null];
      const worker = startDaemon(main("worker.Worker", "--host", host, ...flags, url), {
        hidden,
        env: { ...env, SPARK_LOCAL_IP: host },
      });
      await eventually(async () => (await get()).aliveworkers > before);
      return worker;
    }
    return { url, webPort, get, addWorker };
  }

  return { startFlink, startSpark };
}
