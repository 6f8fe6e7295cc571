import { expect, test } from "bun:test";
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { tableFromIPC } from "apache-arrow";
import { features as f, openDataset, readCsv } from "../../src/mod.ts";
import { IN_PROCESS, launcher, RUNTIMES, shardline, start, succeed } from "../support/command.ts";
import { numbersIn, writeCounted, writeDataset } from "../support/reading.ts";
import { flipByte, scratchFolders } from "../support/scratch.ts";

const scratch = scratchFolders();
const counted = await writeCounted(scratch(), { train: [40, 60], test: [5] });
const cat = async (directory, ...flags) =>
  (await succeed(IN_PROCESS, scratch(), ["cat", directory, ...flags])).stdout;

function catBytes(runtime, ...args) {
  const [program, ...words] = launcher(runtime);
  return spawnSync(program, [...words, "cat", ...args]);
}

test.each(RUNTIMES)(
  "every output format matches the reader with the same options, under %s",
  async (runtime) => {
    const flags = [
      ..."--split train[10%:]+test --columns n --seed 4 --block-size 5 --window_size 20".split(" "),
      ..."--epochs inf --rank 1 --world_size 3 --remainder pad --skip 7 --limit 70 --workers 2"
        .split(" "),
    ];
    const expected = await numbersIn((await openDataset(counted)).read({
      split: "train[10%:]+test",
      shuffle: { seed: 4, blockSize: 5, windowSize: 20 },
      ...{ epochs: 3, rank: 1, worldSize: 3, remainder: "pad", skip: 7, limit: 70 },
    }));
    const output = (...more) => catBytes(runtime, counted, ...flags, ...more).stdout;
    expect(String(output())).toBe(expected.map((n) => `{"n":${n}}\n`).join(""));
    expect(String(output("--format", "csv"))).toBe(`n\n${expected.join("\n")}\n`);
    const table = tableFromIPC(output("--format", "arrow", "--batch_size", "32"));
    expect([[...table.getChild("n")], table.batches.map(({ numRows }) => numRows)]).toEqual([
      expected,
      [32, 32, 6],
    ]);
  },
);

test("a slice without examples still has a header, or a schema", async () => {
  expect(await cat(counted, "--limit", "0", "--format", "csv", "--columns", "n,pad")).toBe(
    "n,pad\n",
  );
  const { schema } = tableFromIPC(
    catBytes("bun", counted, "--limit", "0", "--format", "arrow").stdout,
  );
  expect(schema.fields.map(({ name }) => name)).toEqual(["n", "pad"]);
});

test("CSV preserves text, and escapes what a spreadsheet would run as a formula", async () => {
  const texts = ['a,"b"\r\nc', "=1+1", "+SUM(A1)", "-2+3", "@x", "\t=1", " =1", "-5", "a;=1", "ä"];
  const tree = {
    "=name": f.text(),
    n: f.scalar("int32"),
    o: f.sequence({ k: f.text() }),
    b: f.scalar("string"),
  };
  const examples = texts.map((text) => ({
    "=name": text,
    n: -1,
    o: [{ k: text }],
    b: Uint8Array.of(0xfb, 0xff),
  }));
  const directory = await writeDataset(scratch(), tree, { train: [examples] });
  const rows = async (...flags) =>
    readCsv(
      join(scratch({ "out.csv": await cat(directory, "--format", "csv", ...flags) }), "out.csv"),
    ).collect();
  const expected = (mark) =>
    texts.map((text, i) => ({
      [`${mark}=name`]: i >= 1 && i <= 6 ? mark + text : text,
      n: "-1",
      "o/k": JSON.stringify([text]),
      b: `${mark}+/8=`,
    }));
  expect(await rows()).toEqual(expected("'"));
  expect(await rows("--keep_formulas")).toEqual(expected(""));
});

test("images can be printed encoded or resized", async () => {
  const image = { data: new Uint8Array(8).fill(9), shape: [2, 4, 1] };
  const directory = await writeDataset(scratch(), { image: f.image({ shape: [2, 4, 1] }) }, {
    train: [[{ image }]],
  });
  expect(await cat(directory, "--resize", "x2", "--resize_method", "area")).toBe(
    '{"image":[[[9],[9]]]}\n',
  );
  expect(await cat(directory, "--images", "encoded")).toStartWith('{"image":{"base64":"iVBORw0K');
});

test.each(
  RUNTIMES.flatMap((runtime) => ["jsonl", "csv", "arrow"].map((format) => [format, runtime])),
)(
  "endless %s ends quietly when its pipe closes, under %s",
  async (format, runtime) => {
    const { child, done } = start(runtime, scratch(), [
      "cat",
      counted,
      "--epochs",
      "inf",
      "--format",
      format,
    ]);
    child.stdout.once("data", () => child.stdout.destroy());
    expect(await done).toMatchObject({ status: 0, stderr: "" });
  },
);

test("an Arrow stream that fails has no end-of-stream marker, and the command fails", async () => {
  const directory = await writeCounted(scratch(), { train: [50] });
  const flags = [directory, "--format", "arrow", "--batch_size", "10"];
  const end = ({ stdout }) => stdout.subarray(-8).toString("hex");
  expect(end(catBytes("bun", ...flags))).toBe("ffffffff00000000");
  flipByte(join(directory, "sample-train.tfrecord-00000-of-00001"), 1500);
  const failed = catBytes("bun", ...flags);
  expect([failed.status, String(failed.stderr)]).toEqual([
    1,
    expect.stringContaining("is damaged"),
  ]);
  expect(end(failed)).not.toBe("ffffffff00000000");
});

test.each([
  ["--format xml", 'format must be one of "jsonl", "csv", "arrow"'],
  ["--limit -1", "limit must be a whole number"],
  ["--world_size 2", "world_size needs rank"],
  ["--block_size 2", "block_size needs seed"],
  ["--resize 224", "resize must be a size such as 224x224"],
  ["--state {", "state must be JSON"],
  ["--batch_size 5", "only for the format arrow"],
])("%s is a usage error", async (flags, message) => {
  expect(await shardline(IN_PROCESS, scratch(), ["cat", counted, ...flags.split(" ")]))
    .toMatchObject({ status: 2, stdout: "", stderr: expect.stringContaining(message) });
});
