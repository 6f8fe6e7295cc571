import { expect, test } from "bun:test";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { IN_PROCESS, IS_SOAK, RUNTIMES, shardline, succeed } from "../../support/command.ts";
import {
  builtIn,
  datasetSource,
  digestsOf,
  examplesIn,
  inTfdsOrder,
  upTo,
} from "../../support/datasets.ts";
import { buildInThread } from "../../support/in_process.ts";
import { scratchFolders } from "../../support/scratch.ts";
import { openShard, recordsOf } from "../../support/shards.ts";

const scratch = scratchFolders();
const numbersIn = async (folder) => (await examplesIn(folder)).map(({ n }) => n);
const buildIn = async (folder, options) =>
  (await buildInThread(join(folder, "sample.ts"), {
    dataDir: join(folder, "data"),
    quiet: true,
    ...options,
  }))[0];

test.each([
  ["as numbers with shuffling disabled", true, upTo(1000)],
  ["by their hashes", false, inTfdsOrder("train", upTo(1000))],
])("keys sort %s, in any runtime and on any number of workers", async (_, disabled, order) => {
  const source = datasetSource(
    `const late = async (n) => (await new Promise((done) => setTimeout(done, Math.random() * 3)), n);
    return { train: range(1000).reshuffle().map(late).map((n) => [n, { n }]) };`,
    { extra: `disableShuffling: ${disabled},` },
  );
  const digests = [];
  for (const [runtime, workers] of [[IN_PROCESS, "1"], ...RUNTIMES.map((one) => [one, "4"])]) {
    const folder = scratch({ "sample.ts": source });
    await succeed(runtime, folder, [
      "build",
      "sample",
      "--workers",
      workers,
      "--num_shards",
      IS_SOAK ? "200" : "40",
    ]);
    expect(await numbersIn(folder)).toEqual(order);
    digests.push(digestsOf(builtIn(folder)));
  }
  expect(digests.slice(1)).toEqual(digests.slice(0, -1));
});

test("keys of any sign and size keep their order through regrouping", async () => {
  const source = datasetSource(
    `const place = (i) => i * 7919 % 60000;
    return { train: range(60000).map((i) => [BigInt(place(i) - 20000) ** 7n, { n: place(i) }]) };`,
    { extra: "disableShuffling: true," },
  );
  const [tight, roomy] = [scratch({ "sample.ts": source }), scratch({ "sample.ts": source })];
  const { stderr } = await succeed(IN_PROCESS, tight, [
    "build",
    "sample",
    "--memory_mb=1",
    "--num_shards=30",
  ]);
  expect(stderr).toContain("Merging runs");
  expect(await numbersIn(tight)).toEqual(upTo(60000));
  await buildIn(roomy, { numShards: 30 });
  expect(digestsOf(builtIn(tight))).toEqual(digestsOf(builtIn(roomy)));
});

test.each([
  ['[["7", { n: 1 }]]', 'a key is a safe integer or a bigint below 2^127, but is the string "7"'],
  ["[[7, { n: 1 }], [7n, { n: 2 }]]", 'Two examples have the key "7"'],
])("with shuffling disabled, %s is refused", async (pairs, message) => {
  const source = datasetSource(`return { train: ${pairs} };`, { extra: "disableShuffling: true," });
  await expect(buildIn(scratch({ "sample.ts": source }))).rejects.toThrow(message);
});

test("--ignore_duplicates keeps the first example of each key, and logs how many it dropped", async () => {
  const source = datasetSource("return { train: range(30000).map((n) => [n % 7001, { n }]) };");
  for (
    const flags of [["--ignore_duplicates"], [
      "--download_config",
      '{"ignore_duplicates": true}',
      "--memory_mb=1",
    ]]
  ) {
    const folder = scratch({ "sample.ts": source });
    const { stderr } = await succeed(IN_PROCESS, folder, [
      "build",
      "sample",
      "--num_shards=9",
      "--quiet",
      ...flags,
    ]);
    expect(stderr).toBe('Left out 22,999 examples of split "train" with a duplicate key.\n');
    expect(await numbersIn(folder)).toEqual(inTfdsOrder("train", upTo(7001)));
    await succeed(IN_PROCESS, folder, ["verify", "sample"]);
  }
});

test("no shard exceeds --max_shard_size_mb unless one example does, whatever the memory budget", async () => {
  const source = datasetSource(
    `return { train: range(400).map((n) => [n, { n, pad: "x".repeat(n === 5 ? 1.5e6 : n % 40 ? 1000 : 4e5) }]) };`,
    { features: "{ n: features.scalar('int32'), pad: features.text() }" },
  );
  const [folder, other] = [scratch({ "sample.ts": source }), scratch({ "sample.ts": source })];
  const { directory, splits: [{ shards }] } = await buildIn(folder, { maxShardSizeMb: 1 });
  const large = shards.filter(({ file }) => statSync(join(directory, file)).size > 2 ** 20);
  expect(large.map(({ numExamples }) => numExamples)).toEqual([1]);
  expect(shards.length).toBeLessThan(10);
  expect(await numbersIn(folder)).toEqual(inTfdsOrder("train", upTo(400)));
  await buildIn(other, { downloadConfig: { max_shard_size: 2 ** 20 }, memoryMb: 1, workers: 3 });
  expect(digestsOf(builtIn(other))).toEqual(digestsOf(directory));
});

test("equal-sized examples make equal-sized shards, and a minimum size makes more of them", async () => {
  const source = datasetSource("return { train: range(1000).map((n) => [n, { n: 1 }]) };");
  const lengths = async (options) =>
    (await buildIn(scratch({ "sample.ts": source }), options)).splits[0].shards.map((shard) =>
      shard.numExamples
    );
  // A record has 30 bytes.
  expect(await lengths({ maxShardSizeMb: 9000 / 2 ** 20 })).toEqual([250, 250, 250, 250]);
  expect(await lengths({ minShardSizeMb: 10_000 / 2 ** 20 })).toEqual([500, 500]);
});

test("--num_shards wins over --max_shard_size_mb, with a warning", async () => {
  const { stderr } = await shardline(IN_PROCESS, scratch(), [
    "build",
    "my_dataset",
    "--num_shards=2",
    "--max_shard_size_mb=0.0001",
  ]);
  expect(stderr).toContain("Warning: --max_shard_size_mb has no effect with --num_shards");
  expect(stderr).toMatch(/train +8 examples +2 shards/);
});

test("100 examples make 7 near-equal shards, whose names and records are as the metadata says", async () => {
  const source = datasetSource("return { train: range(100).map((n) => [n, { n }]) };");
  const { directory } = await buildIn(scratch({ "sample.ts": source }), { numShards: 7 });
  const names = readdirSync(directory).filter((name) => name.includes("tfrecord")).sort();
  expect(names).toEqual(upTo(7).map((i) => `sample-train.tfrecord-0000${i}-of-00007`));
  const counts = [];
  for (const name of names) {
    counts.push((await recordsOf(await openShard("tfrecord", join(directory, name)))).length);
  }
  expect(counts).toEqual([14, 15, 14, 14, 14, 15, 14]);
  const { splits } = await Bun.file(join(directory, "dataset_info.json")).json();
  expect(splits[0].shardLengths).toEqual(counts.map(String));
});
