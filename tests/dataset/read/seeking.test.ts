import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { createCipheriv } from "node:crypto";
import { readFileSync, renameSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { openDataset, ShardlineError } from "../../../src/mod.ts";
import { digestsOf, upTo } from "../../support/datasets.ts";
import { LAYOUTS, numbersIn, take, untilFailure, writeCounted } from "../../support/reading.ts";
import { filesBelow, flipByte, scratchFolders } from "../../support/scratch.ts";
import { randomFaults, staticServers } from "../../support/static_server.ts";

const scratch = scratchFolders();
const serve = staticServers();
const INDEXED = LAYOUTS.filter((format) => format !== "bare");
const SHUFFLE = { shuffle: { seed: 1 } };

/** Text that compresses poorly. */
function noise(length) {
  const stream = createCipheriv("aes-128-ctr", Buffer.alloc(16), Buffer.alloc(16));
  return () => stream.update(Buffer.alloc(length * 3 / 4)).toString("base64");
}

/** 12 MB in three shards. */
const large = Object.fromEntries(
  await Promise.all(LAYOUTS.map(async (format) => [
    format,
    await writeCounted(scratch(), { train: [1000, 1000, 1000] }, { format, pad: noise(4000) }),
  ])),
);
const shardOf = ({ directory, splits }, index = 0) => join(directory, splits[0].shards[index].file);

async function remote(format, fault) {
  const mock = await serve(large[format], fault);
  const dataset = await openDataset(mock.url, { cacheDir: scratch() });
  /** The examples, and the requests and megabytes that they took. */
  return async (options) => {
    mock.requests.length = 0;
    const numbers = await numbersIn(dataset.read({ workers: 0, ...options }));
    const megabytes = mock.requests.reduce((sum, { sent = 0 }) => sum + sent, 0) / 1e6;
    return { numbers, megabytes, requests: mock.requests.length };
  };
}

test.each(INDEXED)("a slice of %s shards does not read what it skips", async (format) => {
  const read = await remote(format);
  for (const options of [{ split: "train[1900:1910]" }, { skip: 1900, limit: 10 }]) {
    const { numbers, megabytes } = await read(options);
    expect(numbers).toEqual(upTo(1910).slice(1900));
    expect(megabytes).toBeLessThan(format === "parquet" ? 1.5 : 0.2);
  }
});

test.each(LAYOUTS)(
  "remote %s shards are fetched about once, in order and in blocks",
  async (format) => {
    const read = await remote(format);
    const inOrder = await read();
    expect(inOrder.numbers).toEqual(upTo(3000));
    expect(inOrder.megabytes).toBeLessThan(13.5);
    const shuffle = { seed: 1, blockSize: 250, windowSize: 500 };
    // The first shuffle scans shards that have no offsets.
    await read({ shuffle });
    const inBlocks = await read({ shuffle });
    expect(inBlocks.numbers.toSorted((a, b) => a - b)).toEqual(upTo(3000));
    expect(inBlocks.megabytes).toBeLessThan(13.5);
    expect(inBlocks.requests).toBeLessThan(format === "parquet" ? 300 : 100);
  },
);

test.each(LAYOUTS)(
  "broken transfers of %s shards lose and repeat nothing, on threads",
  async (format) => {
    const read = await remote(format, randomFaults(7, 0.15));
    const local = await openDataset(large[format], { cacheDir: scratch() });
    for (const options of [{ rank: 1, worldSize: 2 }, { ...SHUFFLE, limit: 40 }]) {
      expect((await read({ ...options, workers: 2 })).numbers).toEqual(
        await numbersIn(local.read(options)),
      );
    }
  },
);

test("shards without offsets are scanned once, into the cache and never into the dataset", async () => {
  const [cacheDir, before] = [scratch(), digestsOf(large.bare)];
  const open = () => openDataset(large.bare, { cacheDir });
  expect(await numbersIn((await open()).read({ workers: 2, epochs: 2, rank: 1, worldSize: 3 })))
    .toHaveLength(2000);
  expect(filesBelow(cacheDir)).toEqual([]);
  const stamps = () => filesBelow(cacheDir).map((path) => [path, statSync(path).mtimeMs]);
  const shuffled = await numbersIn((await open()).read({ ...SHUFFLE, workers: 2 }));
  const cached = stamps();
  expect(cached).toHaveLength(3);
  expect(await numbersIn((await open()).read(SHUFFLE))).toEqual(shuffled);
  expect((await (await open()).read().get(1234)).n).toBe(1234);
  expect([stamps(), digestsOf(large.bare)]).toEqual([cached, before]);
});

test("cached offsets are not used if the shard has changed, or if they are truncated", async () => {
  const [directory, cacheDir] = [scratch(), scratch()];
  const third = async () => (await (await openDataset(directory, { cacheDir })).read().get(2)).pad;
  for (const pads of [["aaa", "b", "cc"], ["a", "bb", "ccc"]]) {
    await writeCounted(directory, { train: [3] }, { format: "bare", pad: (n) => pads[n] });
    expect(await third()).toBe(pads[2]);
  }
  for (const path of filesBelow(cacheDir)) truncateSync(path, 16);
  expect(await third()).toBe("ccc");
});

test("without a writable cache, a slice is still read and a shuffle's error says what to do", async () => {
  const dataset = await openDataset(large.bare, { cacheDir: join(scratch({ file: "" }), "file") });
  expect(await numbersIn(dataset.read({ split: "train[500:502]" }))).toEqual([500, 501]);
  await expect(numbersIn(dataset.read(SHUFFLE))).rejects.toThrow("SHARDLINE_CACHE_DIR");
});

test.each(LAYOUTS)(
  "damage in %s shards is reported by shard and byte, after all the valid records",
  async (format) => {
    const dataset = await openDataset(
      await writeCounted(scratch(), { train: [300, 300] }, { format, pad: noise(4000) }),
      { cacheDir: scratch() },
    );
    flipByte(shardOf(dataset, 1), 600_000);
    const where = /-00001-of-00002 is damaged at byte ([\d,]+), in record (\d+)/;
    for (const workers of [0, 2]) {
      const reader = dataset.read({ workers });
      const { numbers, message } = await untilFailure(reader);
      const [, byte, record] = where.exec(message);
      expect(600_000 - byte.replaceAll(",", "")).toBeWithin(
        0,
        format === "parquet" ? 2 ** 18 : 4100,
      );
      expect(numbers).toEqual(upTo(300 + Number(record) - 1));
      expect(reader.state().position).toBe(numbers.length);
      const batches = [];
      await expect(Array.fromAsync(reader.batches(7), (batch) => batches.push(batch))).rejects
        .toThrow(where);
      expect(batches).toHaveLength(Math.floor(numbers.length / 7));
      await expect(numbersIn(dataset.read({ ...SHUFFLE, workers }))).rejects.toThrow(where);
      await expect(reader.get(numbers.length)).rejects.toThrow(where);
    }
  },
);

test("a truncated shard gives its complete records first", async () => {
  const dataset = await openDataset(
    await writeCounted(scratch(), { train: [300] }, { pad: noise(4000) }),
    { cacheDir: scratch() },
  );
  truncateSync(shardOf(dataset), 810_000);
  const { numbers, message } = await untilFailure(dataset.read({ workers: 2 }));
  expect(message).toContain("in record 201: the file ends before the record does");
  expect(numbers).toEqual(upTo(200));
});

test.each(["array_record", "parquet"])(
  "no changed byte of %s shards gives a wrong example to a reader that seeks",
  async (format) => {
    const pad = (n) => String(n).repeat(60_000);
    const dataset = await openDataset(
      await writeCounted(scratch(), { train: [10] }, { format, pad }),
    );
    // The records compress into the first kilobyte.
    const places = upTo(Math.min(1000, statSync(shardOf(dataset)).size));
    let failures = 0;
    for (const at of places) {
      flipByte(shardOf(dataset), at);
      try {
        const examples = await Array.fromAsync(dataset.read({ rank: 1, worldSize: 2, skip: 2 }));
        expect(examples).toEqual([5, 7, 9].map((n) => ({ n, pad: pad(n) })));
      } catch (error) {
        if (!(error instanceof ShardlineError)) throw error;
        failures++;
      }
      flipByte(shardOf(dataset), at);
    }
    expect(failures).toBeGreaterThan(50);
  },
);

test("wrong offsets never give a wrong example", async () => {
  const directory = await writeCounted(scratch(), { train: [12] }, {
    pad: (n) => "x".repeat(n % 2),
  });
  const [offsets] = filesBelow(directory).filter((path) => path.endsWith(".offsets"));
  const intact = readFileSync(offsets);
  const dataset = await openDataset(directory, { cacheDir: scratch() });
  const reads = [SHUFFLE, { split: "train[3:9]" }, { rank: 1, worldSize: 2 }];
  const expected = await Promise.all(reads.map((options) => numbersIn(dataset.read(options))));
  let failures = 0;
  for (const at of intact.keys()) {
    flipByte(offsets, at);
    for (const [i, options] of reads.entries()) {
      const { numbers, message } = await untilFailure(dataset.read(options));
      expect(numbers).toEqual(message ? expected[i].slice(0, numbers.length) : expected[i]);
      if (message) failures++;
      expect(message ?? "damaged").toMatch(/do not match their shard|damaged/);
    }
    writeFileSync(offsets, intact);
  }
  expect(failures).toBeGreaterThan(96);
});

test("reading stops if the dataset is replaced in the middle of a loop", async () => {
  const write = (pad) =>
    writeCounted(scratch(), { train: [2000] }, { pad: () => pad.repeat(4000) });
  const [directory, other] = [await write("a"), await write("b")];
  const examples = (await openDataset(directory)).read({ workers: 0 })[Symbol.asyncIterator]();
  await examples.next();
  renameSync(directory, `${directory}.old`);
  renameSync(other, directory);
  const pads = new Set();
  await expect(Array.fromAsync(examples, ({ pad }) => pads.add(pad[0]))).rejects.toThrow(
    "it was replaced or removed",
  );
  expect(pads).not.toContain("b");
});

test.each(["tfrecord", "bare"])(
  "a run of large examples after many small ones is read in bounded parts (%s)",
  async (format) => {
    const big = "x".repeat(3e6);
    const directory = await writeCounted(scratch(), { small: [100_000], big: [50] }, {
      format,
      pad: (n) => n < 1e5 ? "" : big,
    });
    const dataset = await openDataset(directory, { cacheDir: scratch() });
    const reader = dataset.read({ split: "all", workers: 2 });
    expect(await numbersIn(reader)).toEqual(upTo(100_050));
    const held = new Set(await Array.fromAsync(reader.records(), ({ buffer }) => buffer));
    expect(Math.max(...Array.from(held, ({ byteLength }) => byteLength))).toBeLessThan(1.4e8);
    const shuffled = await numbersIn(
      await take(dataset.read({ split: "big+small[:50]", ...SHUFFLE }), 100),
    );
    expect(new Set(shuffled).size).toBe(100);
  },
);

test.each(LAYOUTS)(
  "the first example of many small remote %s shards waits for few of them",
  async (format) => {
    const directory = await writeCounted(scratch(), { train: Array(120).fill(40) }, {
      format,
      pad: noise(2000),
    });
    const mock = await serve(directory);
    for (const shuffle of [false, { seed: 1, blockSize: 40, windowSize: 80 }]) {
      const dataset = await openDataset(mock.url, { cacheDir: scratch() });
      mock.requests.length = 0;
      await take(dataset.read({ shuffle, workers: 0 }), 1);
      const shards = new Set(mock.requests.map(({ path }) => /\d+-of/.exec(path)?.[0]));
      expect(shards.size).toBeLessThan(shuffle ? 60 : 20);
    }
  },
);

test("the error for a Parquet shard with missing examples names the TFDS bug that causes it", async () => {
  const directory = await writeCounted(scratch(), { train: [200] }, { format: "parquet" });
  const info = join(directory, "dataset_info.json");
  writeFileSync(info, readFileSync(info, "utf8").replace('"200"', '"300"'));
  await expect(numbersIn((await openDataset(directory)).read())).rejects.toThrow(
    "TFDS 4.9.10 leaves examples out",
  );
});
