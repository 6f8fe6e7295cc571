// Flink, Spark and Beam, each started by its runner.

import { describe, expect, test } from "bun:test";
import { readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { fashionMnistFiles } from "../../scripts/fixtures.ts";
import { QUICK_ENGINES_ENV as ENV, quickJvmFor } from "../../scripts/jvm_archives.ts";
import { PROJECT } from "../runners/cluster/project.ts";
import { expectWhole, runnerContract, troubled } from "../runners/contract.ts";
import { engineContract, logOf } from "../runners/external/contract.ts";
import {
  IN_PROCESS,
  IS_SOAK,
  launcher,
  shardline,
  startProgram,
  succeed,
} from "../support/command.ts";
import { datasetSource, digestsOf, examplesIn } from "../support/datasets.ts";
import { scratchFolders } from "../support/scratch.ts";
import { soakTest } from "../support/soak.ts";

const scratch = scratchFolders();
const FASHION = ["build", "fashion_mnist", "--manual_dir", fashionMnistFiles()];
const localFashion = scratch();
await succeed("deno", localFashion, FASHION);

const EXECUTORS = [
  "--spark_master_url=local-cluster[2,1,1024]",
  `--spark_conf=spark.executor.extraJavaOptions=${quickJvmFor("spark")}`,
];

describe.each([
  ["flink", "deno", []],
  ["spark", "bun", EXECUTORS],
  ["beam", "deno", []],
])("%s under %s", (runner, runtime, more) => {
  const plain = ["--runner", runner, "--workers", "2"];
  const flags = [...plain, ...more];
  // Spark's separate executors more than double the time of a build.
  const [usual, coreOnly] = [IS_SOAK ? flags : plain, runner !== "flink"];
  runnerContract(runtime, usual, scratch, ENV, { coreOnly });
  engineContract(runtime, usual, scratch, ENV, { coreOnly });

  (coreOnly ? soakTest : test)(
    "fashion_mnist has the local bytes, under the other runtime too",
    async () => {
      const folder = scratch();
      const other = runtime === "deno" ? "bun" : "deno";
      await succeed(other, folder, [...FASHION, "--runner", runner], ENV);
      const built = digestsOf(join(folder, "data/fashion_mnist"));
      expect(built).toEqual(digestsOf(join(localFashion, "data/fashion_mnist")));
      expect(Object.keys(built)).toContain("3.0.1/fashion_mnist-train.tfrecord-00000-of-00001");
    },
  );

  test("two slots run at once, and each stays from stage to stage", async () => {
    // No task of the first stage can end before two slots have begun.
    const splits = `const met = range(8).map(async (n) => {
      fs.writeFileSync(assets.join("slots", String(process.pid)).location, "");
      while (fs.readdirSync(assets.join("slots").location).length < 3) {
        await new Promise((resolve) => setTimeout(resolve, 20));
      }
      return n;
    });
    return { train: met.reshuffle().map((n) => [n, { n: process.pid }]) };`;
    const folder = scratch({ "sample.ts": datasetSource(splits), "slots/none": "" });
    await succeed(runtime, folder, ["build", "sample.ts", ...flags], ENV);
    const first = readdirSync(join(folder, "slots")).map(Number).filter(Boolean);
    expect(first.length).toBe(2);
    expect(first).toEqual(expect.arrayContaining((await examplesIn(folder)).map(({ n }) => n)));
  });
});

test("TFDS's command for Flink works as it is, with its flink-conf.yaml", async () => {
  const conf = "# Ours\nparallelism.default: 3 # slots\ntaskmanager.memory.network.fraction: 0.2\n";
  const folder = scratch({ "conf/flink-conf.yaml": conf });
  const options =
    "--beam_pipeline_options=runner=FlinkRunner,flink_version=2.2,flink_conf_dir=conf";
  const built = await succeed("deno", folder, ["build", "my_dataset", options], ENV);
  await succeed(IN_PROCESS, folder, ["build", "my_dataset", "--data_dir=local"]);
  expect(digestsOf(join(folder, "data"))).toEqual(digestsOf(join(folder, "local")));
  expect(built.stderr).toContain("Starting Flink 2.2.1 (embedded)");
  expect(logOf(built, folder)).toMatch(/-encode \(3\/3\)/);
});

test("build() takes the options of the command, and Flink honours the parallelism", async () => {
  const folder = scratch({
    "main.ts": `import { build } from "shardline";
    await build("my_dataset", { runner: "flink", parallelism: 5 });`,
  });
  const built = await startProgram(launcher("deno", "main.ts"), folder, ENV).done;
  expect(built).toMatchObject({ status: 0 });
  expect(logOf(built, folder)).toMatch(/-encode \(5\/5\)/);
});

test("run() takes Beam's words for Spark, passes its settings on, and is one job", async () => {
  const folder = scratch({ ...PROJECT, "events/none": "" });
  const beamPipelineOptions = [
    "--runner",
    "SparkRunner",
    "--spark_master_url=local[2]",
    "--parallelism=3",
    "--spark.eventLog.enabled=true",
    "--spark.eventLog.compress=false",
    "--spark.eventLog.rolling.enabled=false",
    `--spark.eventLog.dir=${folder}/events`,
  ];
  await Bun.write(
    join(folder, "main.ts"),
    `import { run } from "shardline";
    await run("pipeline.ts", ${JSON.stringify({ beamPipelineOptions })});`,
  );
  const ran = await startProgram(launcher("deno", "main.ts"), folder, ENV).done;
  expect(ran).toMatchObject({ status: 0 });
  const local = scratch(PROJECT);
  await succeed(IN_PROCESS, local, ["run", "pipeline.ts"]);
  expect(digestsOf(join(folder, "out"))).toEqual(digestsOf(join(local, "out")));
  const name = readdirSync(join(folder, "events")).find((name) => name.startsWith("local-"));
  const jobs = readFileSync(join(folder, "events", name), "utf8").split("\n")
    .filter((line) => line.includes('"SparkListenerJobStart"')).map((line) => JSON.parse(line));
  expect(jobs.length).toBe(1);
  const widths = jobs[0]["Stage Infos"].map((stage) => stage["Number of Tasks"]);
  expect([...new Set(widths)].sort()).toEqual([1, 3]);
});

test("Beam runs from a cache whose path has a space", async () => {
  const cache = join(scratch(), "my cache");
  symlinkSync(ENV.SHARDLINE_CACHE_DIR, cache);
  const args = ["build", "my_dataset", "--runner=beam", "--beam_version=2.78"];
  const { stderr } = await succeed("bun", scratch(), args, {
    ...ENV,
    SHARDLINE_CACHE_DIR: cache,
  });
  expect(stderr).not.toContain("Installing");
});

test("a limit that the user gives the engine holds", async () => {
  const { folder, tries } = troubled(scratch, 'throw new Error("boom");');
  const args = ["build", "sample.ts", "--runner=flink", "--flink_conf=restart-strategy.type=none"];
  const { stderr } = await shardline("bun", folder, args, ENV);
  expect([stderr, tries()]).toEqual([
    expect.stringMatching(/has given up\. .*boom\n.*\n.*sample\.ts:11/),
    1,
  ]);
});

test("a Beam runner that tries bundles again is left to do that", async () => {
  const { folder, tries } = troubled(
    scratch,
    'if (tries === 1) process.kill(process.pid, "SIGKILL");',
  );
  const runner = "runner=apache_beam.runners.direct.direct_runner.BundleBasedDirectRunner";
  const args = ["build", "sample.ts", "--runner=beam", `--beam_pipeline_options=${runner}`];
  const built = await succeed("bun", folder, args, ENV);
  expect([tries(), built.stderr]).toEqual([2, expect.stringContaining("was killed by SIGKILL")]);
  expect(logOf(built, folder)).toContain("Exception at bundle");
  expect(logOf(built, folder)).not.toContain("again after");
  await expectWhole(folder);
});

test.each([
  ["flink", "--flink_conf=restart-strategy.type=sometimes", "sometimes"],
  ["spark", "--spark_master_url=somewhere", "Master must either be"],
  ["beam", "--beam_pipeline_options=runner=NoSuchRunner", "NoSuchRunner"],
])("what %s itself refuses comes back in its words", async (runner, flag, words) => {
  const args = ["build", "my_dataset", "--runner", runner, flag];
  const { status, stderr } = await shardline("bun", scratch(), args, ENV);
  expect([status, stderr.slice(stderr.indexOf("The job failed on"))])
    .toEqual([1, expect.stringContaining(words)]);
  expect(stderr.split("\n").length).toBeLessThan(20);
});
