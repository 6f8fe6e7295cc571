import { expect, test } from "bun:test";
import { readdirSync, readFileSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Buffer } from "node:buffer";
import { verifyDataset } from "../../../src/dataset/read/verify.ts";
import { VarintReader } from "../../../src/formats/array_record/varints.ts";
import { FILE_FORMATS } from "../../../src/formats/file_formats.ts";
import { openDataset, readDataset } from "../../../src/mod.ts";
import { IN_PROCESS, shardline, succeed } from "../../support/command.ts";
import { builtIn, datasetSource, digestsOf, examplesIn } from "../../support/datasets.ts";
import { buildInThread } from "../../support/in_process.ts";
import { flipByte, hasShared, scratchFolders, SHARED } from "../../support/scratch.ts";
import { recordsByShard } from "../../support/shards.ts";
import { readInPieces } from "../../support/tables.ts";

const scratch = scratchFolders();
const sample = (count) =>
  scratch({
    "sample.ts": datasetSource(
      `return { train: range(${count}).map((n) => [n, { n, text: String(n).repeat(n % 400) }]) };`,
      { features: "{ n: features.scalar('int32'), text: features.text() }" },
    ),
  });
const buildIn = async (folder, options) =>
  (await buildInThread(join(folder, "sample.ts"), {
    dataDir: join(folder, "data"),
    numShards: 2,
    quiet: true,
    ...options,
  }))[0];

const plain = sample(4000);
const reference = await buildIn(plain);
const examples = await examplesIn(plain);

test.each(FILE_FORMATS)(
  "%s has the same bytes under any runtime and worker count, and the same examples",
  async (format) => {
    const [first, second] = [sample(4000), sample(4000)];
    const flags = ["build", "sample.ts", "--file_format", format, "--num_shards", "2"];
    await succeed("deno", first, [...flags, "--workers", "2"]);
    await succeed(IN_PROCESS, second, [...flags, "--workers", "1", "--memory_mb", "1"]);
    expect(digestsOf(builtIn(second))).toEqual(digestsOf(builtIn(first)));

    const dataset = await openDataset(builtIn(first));
    expect([dataset.fileFormat, dataset.alternativeFileFormats]).toEqual([format, []]);
    expect(dataset.splits[0].numBytes).toBe(reference.splits[0].numBytes);
    expect(readdirSync(join(builtIn(first), ".shardline"))).toHaveLength(
      format === "tfrecord" ? 3 : 1,
    );
    expect(await examplesIn(first)).toEqual(examples);
    expect((await verifyDataset(dataset)).faults).toEqual([]);
  },
);

test.each(FILE_FORMATS)("readDataset cuts a large %s shard into pieces", async (fileFormat) => {
  const { directory } = await buildIn(sample(4000), { fileFormat, numShards: 1 });
  const { pieces, elements } = await readInPieces(readDataset(directory, { keyed: true }));
  expect(pieces).toBe(3);
  expect(elements).toEqual([...examples.entries()]);
});

test.each(FILE_FORMATS)(
  "a flipped byte and truncation in %s shards are reported",
  async (fileFormat) => {
    const folder = sample(20);
    const { directory, splits: [{ shards }] } = await buildIn(folder, { fileFormat });
    const [flipped, cut] = shards.map(({ file }) => join(directory, file));
    flipByte(flipped, 120);
    truncateSync(cut, statSync(cut).size - 9);
    const verified = await shardline(IN_PROCESS, folder, ["verify", "sample"]);
    expect(verified.status).toBe(1);
    for (const { file } of shards) expect(verified.stderr).toContain(`${file} is damaged at byte `);
    await expect(examplesIn(folder)).rejects.toThrow(`${flipped} is damaged at byte `);
  },
);

test("a data file is built in the format that is asked for", async () => {
  const folder = scratch({ "rows.csv": "a,b\n1,x\n" });
  const { stderr } = await succeed(IN_PROCESS, folder, [
    "build",
    "rows.csv",
    "--file_format=array_record",
  ]);
  expect(stderr).toContain('tfds.data_source("rows:1.0.0"');
  expect((await succeed(IN_PROCESS, folder, ["cat", "rows"])).stdout).toBe('{"a":1,"b":"x"}\n');
  expect((await succeed(IN_PROCESS, folder, ["info", "rows"])).stdout).toContain(
    "Format: array_record",
  );
});

test("a dataset in another format is not silently reused", async () => {
  const folder = sample(20);
  const fingerprint = () =>
    JSON.parse(readFileSync(join(builtIn(folder), ".shardline/build.json"), "utf8")).fingerprint;
  await buildIn(folder);
  const first = fingerprint();
  await expect(buildIn(folder, { fileFormat: "parquet" })).rejects.toThrow(
    /already built as "tfrecord", not "parquet". Use convert_format .* or --overwrite/,
  );
  await buildIn(folder, { fileFormat: "parquet", overwrite: true });
  expect(fingerprint()).not.toBe(first);
  expect((await succeed(IN_PROCESS, folder, ["build", "sample.ts"])).stderr)
    .toContain('Warning: sample:1.0.0 is already built as "parquet"');
});

test("a format that is unknown or absent is refused", async () => {
  await expect(buildIn(plain, { fileFormat: "csv" })).rejects.toThrow("fileFormat must be one of");
  await expect(openDataset(builtIn(plain), { fileFormat: "parquet" }))
    .rejects.toThrow('has no "parquet" shards, only "tfrecord"');
  const info = join((await buildIn(sample(20))).directory, "dataset_info.json");
  writeFileSync(info, readFileSync(info, "utf8").replace('"tfrecord"', '"riegeli"'));
  await expect(openDataset(join(info, ".."))).rejects.toThrow('its shards are "riegeli" files');
});

/** The entries of a tf.train.Example's map, which TFDS writes in no fixed order. */
function entriesOf(record) {
  const fieldsOf = (bytes) => {
    const fields = [];
    for (const input = new VarintReader(bytes); input.left > 0;) {
      input.next();
      fields.push(input.take(input.next()));
    }
    return fields;
  };
  return fieldsOf(fieldsOf(record)[0]).map((entry) => Buffer.from(entry).toString("hex")).sort();
}

test.skipIf(!hasShared)("the three formats that TFDS wrote hold the same examples", async () => {
  const found = [];
  for (const format of FILE_FORMATS) {
    const dataset = await openDataset("zoo", { dataDir: join(SHARED, "golden", format) });
    expect([dataset.fileFormat, (await verifyDataset(dataset)).faults]).toEqual([format, []]);
    found.push((await recordsByShard(dataset)).map((shard) => shard.map(entriesOf)));
  }
  expect(found[0].map((shard) => shard.length)).toEqual([17, 16, 17, 2, 3, 2]);
  expect(found).toEqual([found[0], found[0], found[0]]);
});

test.each(FILE_FORMATS)(
  "as %s, an empty list of images and an empty first list of labels keep their lengths",
  async (fileFormat) => {
    const folder = scratch({
      "sample.ts": datasetSource(
        `return { train: [[1, { images: [], labels: [[], ["b", "a"]] }]] };`,
        {
          features: `{
        images: features.sequence(features.image()),
        labels: features.sequence(features.sequence(features.classLabel({ names: ["a", "b"] }))),
      }`,
        },
      ),
    });
    await buildIn(folder, { fileFormat, numShards: 1 });
    expect(await examplesIn(folder)).toEqual([{ images: [], labels: [[], [1, 0]] }]);
  },
);
