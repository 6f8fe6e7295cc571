// Flink and Spark clusters that were started separately, whose workers lack the driver's files.

import { afterAll, describe, expect, test } from "bun:test";
import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { installEngines } from "../../scripts/engines.ts";
import { fashionMnistFiles, ROOT } from "../../scripts/fixtures.ts";
import { QUICK_ENGINES_ENV, quickJvmFor } from "../../scripts/jvm_archives.ts";
import { PROJECT } from "../runners/cluster/project.ts";
import { logOf } from "../runners/external/contract.ts";
import { digestsAt, namesAt } from "../support/buckets.ts";
import { canHide, countersIn, signalAll } from "../support/cluster.ts";
import { DENO, freePort, shardline, start, succeed, until } from "../support/command.ts";
import { builtIn, datasetSource, digestsOf, examplesIn } from "../support/datasets.ts";
import { setEnv, startGcs } from "../support/emulators.ts";
import { engineClusters, eventually } from "../support/engines.ts";
import { scratchFolders } from "../support/scratch.ts";

const [scratch, onDriver] = [scratchFolders(), scratchFolders()];
const { startFlink, startSpark } = engineClusters(scratch);
const engines = await installEngines();
const env = {
  ...QUICK_ENGINES_ENV,
  FLINK_HOME: engines.flink.home,
  SPARK_HOME: engines.spark.home,
  SPARK_LOCAL_IP: "127.0.0.1",
};
const cloud = await startGcs();
afterAll(cloud.stop);
afterAll(setEnv(cloud.env));

/** Workers have neither the projects, nor Shardline, nor a runtime. They do have `scratch`. */
const hidden = canHide
  ? [
    dirname(onDriver()),
    ...["src", "runners", "datasets", "wasm", "node_modules"].map((name) => join(ROOT, name)),
    ...[dirname(DENO)].filter((folder) => !/^(\.|\/usr\/bin)$/.test(folder)),
  ]
  : [];

const local = scratch(PROJECT);
const expected = await succeed("bun", local, ["build", "sample.ts"]);

/** Its step tells `shared` that it has begun, and waits there for a file named "go". */
function waiting(shared) {
  const splits = `return { train: range(40).map(async (n) => {
    if (n === 13) fs.appendFileSync("${shared}/begun", "x");
    while (n === 13 && !fs.existsSync("${shared}/go")) await new Promise((on) => setTimeout(on, 20));
    return [n, { n }];
  }) };`;
  return onDriver({ "sample.ts": datasetSource(splits) });
}

const slotsOf = (worker) => worker.processes().filter((command) => command.includes("_main.mjs"));

test.each(["flink", "spark"])("%s from the user's own folder also runs here", async (runner) => {
  const folder = scratch(PROJECT);
  // Java has its own ways with such paths.
  const own = { TMPDIR: join(scratch({ "é x/a": "" }), "é x"), LANG: "", LC_ALL: "" };
  const cache = { SHARDLINE_CACHE_DIR: join(own.TMPDIR, "cache") };
  const args = ["build", "sample.ts", "--runner", runner];
  const { stderr } = await succeed("bun", folder, args, { ...env, ...own, ...cache });
  expect(stderr).toContain(` ${engines[runner].version} (`);
  expect(stderr).not.toContain("Installing");
  expect(digestsOf(builtIn(folder))).toEqual(digestsOf(builtIn(local)));
});

const [flink, spark] = await Promise.all([startFlink(engines.flink), startSpark(engines.spark)]);
const FLINK = ["--runner=flink", `--flink_master=${flink.address}`];
const SPARK = [
  `--beam_pipeline_options=runner=SparkRunner,spark_master_url=${spark.url}`,
  "--spark_conf=spark.ui.enabled=false",
  `--spark_conf=spark.executor.extraJavaOptions=${quickJvmFor("spark")}`,
];
const buildOn = (flags) => (folder, ...more) =>
  shardline("deno", folder, ["build", "sample.ts", ...flags, ...more], env);
const states = async () =>
  (await flink.get("/jobs/overview")).jobs.sort((a, b) => a["start-time"] - b["start-time"])
    .map(({ state }) => state);

// The same limit applies to starting the engine's client, which is slow on a busy machine.
const PATIENCE_SECONDS = 35;

describe.concurrent("before a cluster has workers", () => {
  const buildInVain = (flags) =>
    buildOn(flags)(onDriver(PROJECT), `--patience_seconds=${PATIENCE_SECONDS}`);

  test("without a free slot on Flink, the build says so and cancels its job", async () => {
    const { status, stderr } = await buildInVain(FLINK);
    expect([status, stderr]).toEqual([
      1,
      expect.stringContaining(
        `at http://${flink.address} has accepted the job, but started no worker for stage "steps" ` +
          `within ${PATIENCE_SECONDS} s: 0 of its 0 slots are free`,
      ),
    ]);
    await eventually(async () => (await states()).join() === "CANCELED");
  });

  test("without an executor on Spark, the build says so and ends its application", async () => {
    const { status, stderr } = await buildInVain(SPARK);
    expect([status, stderr]).toEqual([1, expect.stringContaining("it has 0 executors")]);
    expect(stderr).toContain(`${spark.url} has accepted the job, but started no worker for stage`);
    await eventually(async () => (await spark.get()).activeapps.length === 0);
  });
});

describe("Flink", () => {
  const build = buildOn(FLINK);
  let worker;

  test("a build into a bucket is one job, has the local bytes, and leaves nothing", async () => {
    worker = await flink.addWorker({ hidden });
    const [before, dataDir] = [await states(), cloud.newFolder()];
    const built = await build(onDriver(PROJECT), "--data_dir", dataDir);
    expect([built.status, built.stderr]).toEqual([
      0,
      expect.stringMatching(/Submitted job \w{32}/),
    ]);
    expect(await digestsAt(`${dataDir}/sample/1.0.0`)).toEqual(digestsOf(builtIn(local)));
    expect(countersIn(built.stderr)).toBe(countersIn(expected.stderr));
    expect((await namesAt(dataDir)).filter((name) => !name.startsWith("sample/1.0.0/"))).toEqual(
      [],
    );
    await eventually(async () => (await states()).join() === [...before, "FINISHED"].join());
    await eventually(() => slotsOf(worker).length === 0);
    await eventually(() => !readdirSync(worker.home).some((name) => name.startsWith("shardline")));
  });

  test("fashion_mnist builds on a shared disk, with the cluster named in config.yaml", async () => {
    const conf =
      `execution:\n  target: remote\nrest:\n  address: 127.0.0.1\n  port: ${flink.port}\n`;
    const [folder, shared] = [onDriver({ "conf/config.yaml": conf }), scratch()];
    const args = ["build", "fashion_mnist", "--manual_dir", fashionMnistFiles()];
    const options = "--beam_pipeline_options=runner=FlinkRunner,flink_conf_dir=conf";
    const built = await succeed(
      "bun",
      folder,
      [...args, options, "--data_dir", shared],
      env,
    );
    await succeed("bun", folder, args);
    expect(built.stderr).toContain("Submitted job");
    expect(digestsOf(shared)).toEqual(digestsOf(join(folder, "data")));
  });

  test.skipIf(!canHide)("a work directory that workers cannot see is the cause", async () => {
    const { status, stderr } = await build(onDriver(PROJECT));
    expect([status, stderr]).toEqual([
      1,
      expect.stringMatching(/cannot use the work directory .*data\/sample\/\.1\.0\.0\.work: /),
    ]);
  });

  test("Ctrl-C cancels the job, and the next build outlives the loss of a TaskManager", async () => {
    const shared = scratch();
    const args = ["build", "sample.ts", ...FLINK, "--data_dir", join(shared, "data")];
    const folder = waiting(shared);
    const tries = () => Bun.file(join(shared, "begun")).size;
    const stopped = start("deno", folder, args, env);
    await until(() => tries() === 1);
    expect(slotsOf(worker).length).toBeGreaterThan(0);
    stopped.child.kill("SIGINT");
    expect(await stopped.done).toMatchObject({ status: 130 });
    await eventually(async () => (await states()).at(-1) === "CANCELED");
    await eventually(() => slotsOf(worker).length === 0);

    const resumed = start("deno", folder, args, env);
    await until(() => tries() === 2);
    signalAll(worker, "SIGKILL");
    writeFileSync(join(shared, "go"), "");
    await flink.addWorker({ hidden });
    expect(await resumed.done).toMatchObject({
      status: 0,
      stderr: expect.stringContaining("Resuming with"),
    });
    expect([(await examplesIn(shared)).length, tries()]).toEqual([40, 3]);
  });

  test("a cluster that only config.yaml names, and that is not there, is reported", async () => {
    const port = await freePort();
    const conf = `execution.target: remote\nrest.address: 127.0.0.1\nrest.port: ${port}\n`;
    const args = ["build", "my_dataset", "--runner=flink", "--flink_conf_dir=."];
    const { status, stderr } = await shardline(
      "bun",
      scratch({ "config.yaml": conf }),
      args,
      env,
    );
    expect([status, stderr]).toEqual([
      1,
      expect.stringContaining(`Flink's REST API does not answer at http://127.0.0.1:${port}`),
    ]);
    signalAll(flink.manager, "SIGKILL");
  });
});

describe("Spark", () => {
  const build = buildOn(SPARK);
  let worker;

  test("the master's web page is not taken for the master", async () => {
    const url = `--spark_master_url=spark://127.0.0.1:${spark.webPort}`;
    const args = ["build", "my_dataset", "--runner=spark", url];
    expect((await shardline("bun", scratch(), args, env)).stderr)
      .toContain("expected a Spark master, but another server answered");
  });

  test("a build on a shared disk has the local bytes", async () => {
    worker = await spark.addWorker({ hidden });
    const shared = scratch();
    expect(await build(onDriver(PROJECT), "--data_dir", join(shared, "data")))
      .toMatchObject({ status: 0 });
    expect(digestsOf(builtIn(shared))).toEqual(digestsOf(builtIn(local)));
    await eventually(() => slotsOf(worker).length === 0);
  });

  test.skipIf(!canHide)("a work directory that executors cannot see is the cause", async () => {
    const failed = await build(onDriver(PROJECT));
    expect(failed.stderr).toContain("cannot use the work directory");
    expect(logOf(failed, ".").match(/Lost task/g).length).toBeLessThan(5);
  });

  test("Spark's speculation overtakes a task that hangs", async () => {
    const shared = scratch();
    const splits = `return { train: range(40).map(async (n) => {
      if (n === 13 && !fs.existsSync("${shared}/begun")) {
        fs.writeFileSync("${shared}/begun", "");
        while (true);
      }
      return [n, { n }];
    }) };`;
    // Spark speculates only on another host.
    const other = await spark.addWorker({ hidden, host: "127.0.0.2" });
    const built = await build(
      onDriver({ "sample.ts": datasetSource(splits) }),
      ...["--data_dir", join(shared, "data"), "--spark_conf=spark.speculation=true"],
      "--spark_conf=spark.speculation.quantile=0.5",
    );
    expect([built.status, existsSync(join(shared, "begun"))]).toEqual([0, true]);
    expect((await examplesIn(shared)).length).toBe(40);
    await eventually(() => [worker, other].flatMap(slotsOf).length === 0);
  });
});
