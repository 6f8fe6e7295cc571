import { expect, test } from "bun:test";
import { join } from "node:path";
import fc from "fast-check";
import { openDataset } from "../../../src/mod.ts";
import { RUNTIMES, succeed } from "../../support/command.ts";
import { upTo } from "../../support/datasets.ts";
import { LAYOUTS, numbersIn, take, writeCounted } from "../../support/reading.ts";
import { SEEDED } from "../../support/records.ts";
import { flipByte, scratchFolders } from "../../support/scratch.ts";

const scratch = scratchFolders();
const open = async (lengths, options) =>
  openDataset(await writeCounted(scratch(), lengths, options), { cacheDir: scratch() });
const LENGTHS = { train: [9, 1, 13], test: [2] };
const dataset = await open(LENGTHS);
const saved = (reader) => JSON.parse(JSON.stringify(reader.state()));
const SHUFFLES = [undefined, { seed: 5 }, { seed: 5, blockSize: 3, windowSize: 6 }];

test.each(LAYOUTS)(
  "a reader of %s shards restored at every position of two epochs gives exactly the rest",
  async (format) => {
    const dataset = await open(LENGTHS, { format });
    const parts = ["keep", "drop", "pad"].map((remainder) => ({
      rank: 3,
      worldSize: 4,
      remainder,
    }));
    for (const shuffle of SHUFFLES) {
      for (const part of [{}, ...parts]) {
        const options = { split: "train[1:]+test[:1]", shuffle, epochs: 2, ...part };
        const reader = dataset.read({ ...options, workers: 1 });
        const [whole, states] = [[], [saved(reader)]];
        for await (const { n } of reader) {
          whole.push(n);
          states.push(saved(reader));
        }
        expect(whole).toHaveLength({ keep: 11, drop: 10, pad: 12 }[part.remainder] ?? 46);
        for (const [position, state] of states.entries()) {
          const restored = dataset.read({ ...options, state });
          expect(restored.state()).toEqual(state);
          expect([position, await numbersIn(restored)]).toEqual([position, whole.slice(position)]);
        }
      }
    }
  },
);

test("the state of any rank after a step resumes with a different world size", async () => {
  const sizes = fc.integer({ min: 1, max: 6 });
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...SHUFFLES),
      fc.array(fc.tuple(sizes, fc.nat(3), fc.nat()), { maxLength: 3 }),
      sizes,
      async (shuffle, phases, lastSize) => {
        const options = { shuffle, epochs: 3 };
        const seen = [];
        let state;
        for (const [worldSize, steps, saver] of [...phases, [lastSize, Infinity, 0]]) {
          const readers = upTo(worldSize).map((rank) =>
            dataset.read({ ...options, rank, worldSize, state })
          );
          const parts = await Promise.all(
            readers.map(async (reader) => numbersIn(await take(reader, steps))),
          );
          for (const step of parts[0].keys()) {
            seen.push(
              ...parts.flatMap((part) => part.slice(step, step + 1)),
            );
          }
          state = saved(readers[saver % worldSize]);
          for (const reader of readers) expect(reader.state()).toEqual(state);
        }
        expect(seen).toEqual(await numbersIn(dataset.read(options)));
      },
    ),
    { ...SEEDED, numRuns: 60 },
  );
});

test("with another world size, dropping and padding apply to what is left of the epoch", async () => {
  const first = dataset.read({ epochs: 2 });
  await take(first, 21);
  const rest = (remainder, rank) =>
    numbersIn(dataset.read({ epochs: 2, state: saved(first), remainder, rank, worldSize: 10 }));
  expect([await rest("drop", 1), await rest("pad", 1), await rest("pad", 2)]).toEqual([[1, 11], [
    22,
    1,
    11,
    21,
  ], [0, 2, 12, 22]]);
});

test("a state counts the batches that were returned, and not those prefetched", async () => {
  for (const loop of ["batches", "arrow"]) {
    const reader = dataset.read({ epochs: 2, workers: 2 });
    await take(reader[loop](10), 3);
    expect(reader.state()).toMatchObject({ epoch: 1, position: 7 });
  }
});

test("a finished reader's state gives nothing, or the epochs that are added", async () => {
  const reader = dataset.read({ shuffle: { seed: 1 } });
  await numbersIn(reader);
  const more = (epochs, state) => numbersIn(dataset.read({ shuffle: { seed: 1 }, epochs, state }));
  expect(await more(1, saved(reader))).toEqual([]);
  expect(await more(2, saved(reader))).toEqual((await more(2)).slice(23));
});

test("restoring a state reads none of the earlier records", async () => {
  const { directory, splits } = await open({ train: [30] });
  const reader = (await openDataset(directory)).read();
  await take(reader, 20);
  for (let at = 0; at < 500; at += 7) flipByte(join(directory, splits[0].shards[0].file), at);
  expect(await numbersIn((await openDataset(directory)).read({ state: saved(reader) }))).toEqual(
    upTo(30).slice(20),
  );
});

test.each(RUNTIMES)(
  "a state from item 37 of the second epoch gives the other 63 in a new %s process",
  async (runtime) => {
    const hundred = await open({ train: [60, 40] });
    const reader = hundred.read({ shuffle: { seed: 9 }, epochs: 2, workers: 2 });
    const whole = await numbersIn(reader);
    await take(reader, 137);
    for (const workers of ["2", "3"]) {
      const flags = [
        "--seed",
        "9",
        "--epochs",
        "2",
        "--workers",
        workers,
        "--state",
        JSON.stringify(reader.state()),
      ];
      const { stdout } = await succeed(runtime, scratch(), ["cat", hundred.directory, ...flags]);
      expect(await numbersIn(stdout.trim().split("\n").map((line) => JSON.parse(line)))).toEqual(
        whole.slice(137),
      );
    }
  },
);

const STATE = {
  formatVersion: 1,
  dataset: "sample:1.0.0",
  split: "train",
  fingerprint: "bd1606c5c60b00a7",
  shuffle: { seed: 5 },
  epoch: 1,
  position: 20,
};
const restore = (dataset, options) =>
  dataset.read({ shuffle: { seed: 5 }, epochs: 2, state: STATE, ...options });

test("a state of format version 1 works with a copy of its dataset in any file format", async () => {
  const rest = (await numbersIn(restore(dataset, { state: undefined }))).slice(43);
  for (const format of LAYOUTS) {
    expect(await numbersIn(restore(await open(LENGTHS, { format })))).toEqual(rest);
  }
  expect(await numbersIn(restore(dataset, { split: "train[:100%]" }))).toEqual(rest);
});

test("a state is refused by another dataset, build, split or shuffle", async () => {
  const refusal = (message, ...args) => expect(() => restore(...args)).toThrow(message);
  refusal('is of "sample:1.0.0", not of "other:1.0.0"', await open(LENGTHS, { name: "other" }));
  refusal("another build", await open({ train: [24] }));
  refusal("another build", await open(LENGTHS, { pad: () => "x" }));
  refusal('of the split "train", not of "test"', dataset, { split: "test" });
  refusal('has the shuffle {"seed":5}, but the reader has no shuffle', dataset, {
    shuffle: undefined,
  });
  refusal('the reader has the shuffle {"seed":6}', dataset, { shuffle: { seed: 6 } });
  refusal("skip cannot be given with state", dataset, { skip: 10 });
  refusal("past the end of 1 epoch", dataset, { epochs: 1 });
  refusal("format version 2", dataset, { state: { ...STATE, formatVersion: 2 } });
  for (const position of [23, -1, "3", undefined]) {
    refusal("damaged", dataset, { state: { ...STATE, position } });
  }
  for (const state of [null, JSON.stringify(STATE), {}]) {
    refusal("must be a value that state() returned", dataset, { state });
  }
});
