import { describe, expect, test } from "bun:test";
import { readdirSync, readFileSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { readShard } from "../../src/dataset/read/shard.ts";
import { FILE_FORMATS, SHARD_FORMATS } from "../../src/formats/file_formats.ts";
import { ShardlineError } from "../../src/platform/errors.ts";
import { upTo } from "../support/datasets.ts";
import { SEEDED } from "../support/records.ts";
import { flipByte, scratchFolders } from "../support/scratch.ts";
import {
  digestOf,
  noise,
  openShard,
  prose,
  recordsOf,
  straddlingRecords,
  writeShard,
} from "../support/shards.ts";

const scratch = scratchFolders();
const MIXED = upTo(900).map((i) => (i % 3 ? noise : prose)(i % 7 ? i * 31 % 9000 : 0, i));
const FEW = upTo(12).map((i) => (i % 2 ? noise : prose)(i * 90, i));

describe.each(FILE_FORMATS)("%s", (format) => {
  const write = (records, batch) => writeShard(format, join(scratch(), "shard"), records, batch);
  const readAll = async (location, count) => {
    const found = [];
    for await (const records of readShard(location, count, { fileFormat: format })) {
      found.push(...records.map(digestOf));
    }
    return found;
  };

  test.each([
    ["no record", () => []],
    ["empty records", () => upTo(3).map(() => new Uint8Array())],
    ["mixed records", () => MIXED],
    ["records around the boundaries of blocks", straddlingRecords],
    ["records of 30 MB", () => [noise(5), noise(30e6), prose(30e6), noise(5)]],
  ])("a shard with %s reads back", async (_, make) => {
    const records = make();
    const shard = await openShard(format, await write(records));
    expect(shard.numRecords).toBe(records.length);
    const digests = records.map(digestOf);
    expect(await recordsOf(shard)).toEqual(digests);
    expect(await recordsOf(shard, { from: 2, to: 3 })).toEqual(digests.slice(2, 3));
  });

  test("a record is not a Buffer, whose slice method would not copy", async () => {
    const shard = await openShard(format, await write([...FEW, noise(5e6), prose(5e6)]));
    const kinds = await recordsOf(shard, undefined, (record) => record.constructor);
    expect(new Set(kinds)).toEqual(new Set([Uint8Array]));
  });

  test("the bytes do not depend on the batches", async () => {
    expect(digestOf(readFileSync(await write(MIXED, 1))))
      .toBe(digestOf(readFileSync(await write(MIXED, 400))));
  });

  test("any range reads as that slice", async () => {
    const shard = await openShard(format, await write(MIXED));
    const digests = MIXED.map(digestOf);
    const inRange = fc.asyncProperty(fc.nat(905), fc.nat(200), async (from, length) => {
      expect(await recordsOf(shard, { from, to: from + length }))
        .toEqual(digests.slice(from, from + length));
    });
    await fc.assert(inRange, { ...SEEDED, examples: [[0, 0], [899, 1], [900, 1], [0, 900]] });
  });

  test("a range is read without the rest", async () => {
    const location = await write(MIXED);
    const { size } = statSync(location);
    for (const share of [0.05, 0.85]) flipByte(location, Math.floor(size * share));
    const shard = await openShard(format, location);
    await expect(recordsOf(shard)).rejects.toThrow("is damaged at byte");
    expect(await recordsOf(shard, { from: 440, to: 460 }))
      .toEqual(MIXED.slice(440, 460).map(digestOf));
  });

  test("600,000 records can be found by number, and leave no scratch file", async () => {
    const [folder, count] = [scratch(), 600_000];
    const location = join(folder, "shard");
    const numbers = new Uint8Array(Uint32Array.from(upTo(count)).buffer);
    await writeShard(format, location, upTo(count).map((i) => numbers.subarray(4 * i, 4 * i + 4)));
    expect(readdirSync(folder).filter((name) => !name.endsWith(".offsets"))).toEqual(["shard"]);
    const shard = await openShard(format, location);
    const numberOf = (record) => record[0] + 256 * record[1] + 65536 * record[2];
    for (const from of [0, 1, 2, 65_535, 300_001, count - 2]) {
      expect(await recordsOf(shard, { from, to: from + 2 }, numberOf)).toEqual([from, from + 1]);
    }
    expect((await recordsOf(shard, undefined, numberOf)).findIndex((n, i) => n !== i)).toBe(-1);
  });

  test("a failed feed leaves no file", async () => {
    const folder = scratch();
    const files = { location: join(folder, "shard"), offsets: join(folder, "offsets") };
    const writing = (await SHARD_FORMATS[format]()).write(files, async (add) => {
      await add(Array(200_000).fill(noise(1)));
      throw new Error("no more");
    });
    await expect(writing).rejects.toThrow("no more");
    expect(readdirSync(folder)).toEqual([]);
  });

  test("any changed byte is reported with the shard and an offset", async () => {
    const location = await write(FEW);
    const intact = readFileSync(location);
    // Most of a small ArrayRecord file is padding, so those zeros are only sampled.
    const places = upTo(intact.length).filter((at) => intact[at] || at < 300 || at % 997 === 0);
    const near = [...upTo(150), ...upTo(150).map((at) => intact.length - 1 - at)];
    const place = fc.oneof(fc.constantFrom(...places), fc.constantFrom(...near));
    const reported = fc.asyncProperty(place, fc.integer({ min: 1, max: 255 }), async (at, mask) => {
      writeFileSync(location, intact.with(at, intact[at] ^ mask));
      const error = await readAll(location, FEW.length).catch((error) => error);
      expect(error).toBeInstanceOf(ShardlineError);
      expect(error.message).toMatch(/shard is damaged at byte [\d,]+/);
    });
    await fc.assert(reported, { ...SEEDED, numRuns: 1000 });
  });

  test("a shard that is truncated anywhere is reported", async () => {
    const location = await write(MIXED.slice(0, 200));
    const intact = readFileSync(location);
    const reported = fc.asyncProperty(fc.nat(intact.length - 1), async (length) => {
      writeFileSync(location, intact);
      truncateSync(location, length);
      await expect(readAll(location, 200)).rejects.toThrow("shard is damaged");
    });
    await fc.assert(reported, { ...SEEDED, examples: [[0], [65536], [131072], [196608]] });
  });

  test("a shard whose record count differs from its metadata is reported", async () => {
    await expect(readAll(await write(FEW), 11)).rejects.toThrow("it holds 12 records, but");
  });
});

test("a TFRecord shard without offsets still gives a range", async () => {
  const location = await writeShard("tfrecord", join(scratch(), "shard"), MIXED);
  const shard = await (await SHARD_FORMATS.tfrecord()).open({ location });
  expect(shard.numRecords).toBeUndefined();
  expect(await recordsOf(shard, { from: 300, to: 700 })).toEqual(
    MIXED.slice(300, 700).map(digestOf),
  );
});
