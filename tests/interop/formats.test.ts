import { expect, test } from "bun:test";
import { join } from "node:path";
import { FILE_FORMATS } from "../../src/formats/file_formats.ts";
import { IN_PROCESS, succeed } from "../support/command.ts";
import { builtIn, datasetSource, inTfdsOrder, upTo } from "../support/datasets.ts";
import { scratchFolders } from "../support/scratch.ts";
import {
  digestOf,
  noise,
  openShard,
  prose,
  recordsOf,
  straddlingRecords,
  writeShard,
} from "../support/shards.ts";
import { askPython } from "./python.ts";

const scratch = scratchFolders();
const write = (format, records) => writeShard(format, join(scratch(), "shard"), records);

const ask = (question, ...args) => askPython("formats.py", question, ...args);

const CASES = [
  [],
  [new Uint8Array(), new Uint8Array()],
  upTo(300).map((i) => (i % 3 ? noise : prose)(i * 31, i)),
  straddlingRecords(),
  [noise(5), noise(30e6), prose(30e6), noise(5)],
];

test("array_record and Grain read our ArrayRecord files in order and by number", async () => {
  // These end the footer at each offset around a block's boundary.
  const cases = [...CASES, ...upTo(260).map((i) => [noise(65_200 + i)])];
  const paths = [];
  for (const records of cases) paths.push(await write("array_record", records));
  expect(ask("read_array_records", paths)).toEqual(cases.map((records) => {
    const all = records.map(digestOf);
    return { in_order: all, reader: all, source: all, grain: all };
  }));
});

test("array_record finds records through an index that outgrew our buffer", async () => {
  const records = upTo(200_000).map((i) => prose(i % 40, i));
  const numbers = [199_999, 0, 123_456];
  expect(ask("pick_array_records", await write("array_record", records), numbers))
    .toEqual(numbers.map((number) => digestOf(records[number])));
});

test("pyarrow reads our Parquet files, and agrees with their checksums", async () => {
  const paths = [];
  for (const records of CASES) paths.push(await write("parquet", records));
  expect(ask("read_parquet", paths)).toEqual(CASES.map((records) => records.map(digestOf)));
});

const THEIR_OPTIONS = [
  ...["zstd", "brotli:1", "snappy", "uncompressed"].flatMap((compression) =>
    [1, 7, 65536].map((size) => `group_size:${size},${compression}`)
  ),
  "",
  "group_size:5000,pad_to_block_boundary:true",
  {},
  { row_group_size: 100, compression: "zstd", write_page_checksum: true },
  { use_dictionary: false, data_page_version: "2.0", compression: "none", data_page_size: 5000 },
];

test.each([
  ["no record", () => []],
  ["large records", () => [...CASES[2], ...CASES[3], prose(6e6)]],
  ["many records", () => upTo(70_000).map((i) => prose(i % 3, i))],
])("we read %s as Python writes them, with any ordinary options", async (_, make) => {
  const [records, folder] = [make(), scratch()];
  const targets = THEIR_OPTIONS.map((options, i) => [join(folder, `${i}`), options]);
  ask("rewrite", await write("array_record", records), Object.fromEntries(targets));
  const digests = records.map(digestOf);
  for (const [path, options] of targets) {
    const shard = await openShard(typeof options === "string" ? "array_record" : "parquet", path);
    expect([options, await recordsOf(shard)]).toEqual([options, digests]);
    for (const from of [1, 299, 5000, 69_990]) {
      expect(await recordsOf(shard, { from, to: from + 10 })).toEqual(
        digests.slice(from, from + 10),
      );
    }
  }
});

test("transposed chunks are refused", async () => {
  const path = join(scratch(), "shard");
  ask("rewrite", await write("array_record", CASES[2]), { [path]: "group_size:1,transpose" });
  await expect(openShard("array_record", path).then((shard) => recordsOf(shard)))
    .rejects.toThrow("its chunks are transposed");
});

test("TFDS reads 20 examples in each format, built or converted, also as the summary says", async () => {
  const source = datasetSource(
    `return { train: range(20).map((n) => [n, { n, text: "é".repeat(50 * n) }]) };`,
    { features: "{ n: features.scalar('int32'), text: features.text() }" },
  );
  const [datasets, hints] = [[], []];
  const build = async (folder, format) => {
    const flags = ["--file_format", format, "--num_shards", "3"];
    const { stderr } = await succeed(IN_PROCESS, folder, ["build", "sample.ts", ...flags]);
    hints.push(/Python: +(.*)/.exec(stderr)[1]);
    datasets.push([builtIn(folder), format]);
  };
  for (const [i, format] of FILE_FORMATS.entries()) {
    const [alone, mixed] = [scratch({ "sample.ts": source }), scratch({ "sample.ts": source })];
    await build(alone, format);
    await build(mixed, format);
    for (const other of FILE_FORMATS.toSpliced(i, 1)) {
      const convert = ["convert_format", "sample", "--out_file_format", other];
      await succeed(IN_PROCESS, alone, [...convert, "--out_dir", other]);
      datasets.push([join(alone, other), other]);
      await succeed(IN_PROCESS, mixed, convert);
      await build(mixed, other);
    }
  }
  const examples = inTfdsOrder("train", upTo(20)).map((n) => ({ n, text: "é".repeat(50 * n) }));
  const views = {
    tfrecord: { as_dataset: examples },
    array_record: { as_data_source: examples },
    parquet: { as_dataset: examples, as_data_source: examples },
  };
  expect(ask("read_with_tfds", datasets)).toEqual(datasets.map(([, format]) => views[format]));
  expect(ask("follow_hints", hints)).toEqual(hints.map(() => upTo(20)));
});
