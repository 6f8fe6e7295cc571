import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import fc from "fast-check";
import { hashRanges, keyAndOrigin } from "../../../src/engine/exchange/shuffle/entry.ts";
import { FrameCopier } from "../../../src/engine/exchange/shuffle/frame_copier.ts";
import { mergeEntries } from "../../../src/engine/exchange/shuffle/merge.ts";
import { planRegrouping, regroup } from "../../../src/engine/exchange/shuffle/regroup.ts";
import { Sorter } from "../../../src/engine/exchange/shuffle/sorter.ts";
import { unframe } from "../../../src/formats/tfrecord/frames.ts";
import { DamagedWorkError } from "../../../src/platform/errors.ts";
import { Arena } from "../../../src/platform/wasm/arena.ts";
import { inTfdsOrder, upTo } from "../../support/datasets.ts";
import { SEEDED } from "../../support/records.ts";
import { flipByte, scratchFolders } from "../../support/scratch.ts";

const scratch = scratchFolders();

function newTarget() {
  const folder = scratch();
  let runs = 0;
  return { locate: (name) => join(folder, name), newName: () => `run${runs++}` };
}

async function sort(target, records, bufferBytes) {
  const sorter = new Sorter(target, { salt: "train", bufferBytes, recordLimit: 2 ** 30 });
  for (const [position, { key, value }] of records.entries()) {
    sorter.begin(key, 3, position);
    sorter.out.text(value);
    await sorter.end();
  }
  return sorter.close();
}

async function merge(folder, runs, ranges, bufferBytes) {
  const [entries, frames] = [[], []];
  for (const range of hashRanges(ranges)) {
    const input = { folder, runs, range, bufferBytes };
    await Arena.borrow(async (arena) => {
      const copier = new FrameCopier(
        arena,
        input,
        (bytes) => Promise.resolve(frames.push(bytes.slice())),
      );
      await mergeEntries(input, (cursor) => {
        entries.push(keyAndOrigin(cursor.view, cursor.at));
        return copier.add(cursor);
      });
      await copier.flush();
    });
  }
  const text = (bytes) => Buffer.from(bytes).toString();
  return unframe(Buffer.concat(frames))
    .map((value, i) => ({
      key: text(entries[i].key),
      value: text(value),
      position: entries[i].position,
    }));
}

/** Sorted by hash, with ties in source order. */
function model(records) {
  const groups = Map.groupBy(
    records.map((record, position) => ({ ...record, position })),
    ({ key }) => key,
  );
  return inTfdsOrder("train", [...groups.keys()]).flatMap((key) => groups.get(key));
}

test("any buffer size, regrouping and division into ranges gives the same order", async () => {
  const shapes = fc.record({
    count: fc.nat(1500),
    distinct: fc.integer({ min: 1, max: 3000 }),
    bufferBytes: fc.integer({ min: 500, max: 100_000 }),
    ranges: fc.integer({ min: 1, max: 7 }),
    regrouped: fc.integer({ min: 0, max: 3 }),
  });
  await fc.assert(
    fc.asyncProperty(shapes, async ({ count, distinct, bufferBytes, ranges, regrouped }) => {
      const records = upTo(count).map((i) => ({
        key: `k${i * 7919 % distinct}`,
        value: `${i}`.repeat(i % 9),
      }));
      const folder = newTarget();
      let runs = await sort(folder, records, bufferBytes);
      if (regrouped > 0) {
        const groups = [runs.slice(0, runs.length >> 1), runs.slice(runs.length >> 1)];
        runs = [];
        for (const group of groups) {
          for (const range of hashRanges(regrouped)) {
            runs.push(await regroup({ folder, runs: group, range, bufferBytes }, folder));
          }
        }
      }
      expect(await merge(folder, runs, ranges, bufferBytes)).toEqual(model(records));
    }),
    { ...SEEDED, numRuns: 40 },
  );
});

test("keys shorter and longer than one MD5 block are sorted together", async () => {
  const records = upTo(131).map((i) => ({ key: "k".repeat(i * 37 % 131), value: `${i}` }));
  const folder = newTarget();
  expect(await merge(folder, await sort(folder, records, 1e5), 1, 1e5)).toEqual(model(records));
});

test("keys and values larger than every buffer are sorted too", async () => {
  const records = upTo(6).map((i) => ({
    key: `${i}`.repeat(i * 9000),
    value: `${i}`.repeat(i * 400_000),
  }));
  const folder = newTarget();
  const runs = await sort(folder, records, 3e6);
  const regrouped = await regroup({ folder, runs, range: {}, bufferBytes: 1e5 }, folder);
  for (const some of [runs, [regrouped]]) {
    expect(await merge(folder, some, 2, 1e5)).toEqual(model(records));
  }
});

test("keys whose hashes share a prefix are distinguished", async () => {
  // Among 200,000 hashes, several pairs share their first 32 bits.
  const records = upTo(200_000).map((i) => ({ key: `${i}`, value: "" }));
  const folder = newTarget();
  const merged = await merge(folder, await sort(folder, records, 2 ** 26), 1, 2 ** 20);
  expect(merged.map(({ key }) => key)).toEqual(inTfdsOrder("train", records.map(({ key }) => key)));
});

test.each([".values", ".index"])(
  "a flipped byte in a run's %s file is noticed",
  async (extension) => {
    const folder = newTarget();
    const runs = await sort(folder, upTo(50).map((i) => ({ key: `${i}`, value: "value" })), 1e6);
    flipByte(folder.locate(runs[0].name + extension), 100);
    await expect(merge(folder, runs, 1, 1e6)).rejects.toBeInstanceOf(DamagedWorkError);
  },
);

test("runs are regrouped only if there are many, down to about the square root of their number", () => {
  const runs = (count) => upTo(count).map(() => ({ count: 1, bytes: 2 ** 25 }));
  expect(planRegrouping(runs(1024), 2 ** 25)).toEqual([]);
  const plan = planRegrouping(runs(10_000), 2 ** 25);
  expect(plan.filter(({ range }) => range.from === undefined)).toHaveLength(100);
  expect(Math.max(...plan.map(({ bytes }) => bytes))).toBeLessThanOrEqual(2 ** 28);
});
