import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { crc32 } from "node:zlib";
import { UsageError } from "../../src/platform/errors.ts";
import { testDataset } from "../../src/testing/mod.ts";
import { lineFor, mockServers, send } from "../sources/download/mock.ts";
import { zip } from "../support/archives.ts";
import { datasetSource } from "../support/datasets.ts";
import { filesBelow, scratchFolders } from "../support/scratch.ts";

const scratch = scratchFolders();
const { origin, requests } = await mockServers()(send("from the network"));

function check(splits, options, { files, ...source } = {}) {
  const folder = scratch({ "sample.ts": datasetSource(splits, source), ...files });
  return testDataset(join(folder, "sample.ts"), options);
}

test("URLs and the manual folder are answered from dummy_data, and nothing is left behind", async () => {
  const folder = scratch({
    "sample.ts": datasetSource(`
      const got = await downloads.downloadAndExtract({
        packed: "${origin}/v1/a.zip?x=1", mapped: "${origin}/b.tgz", listed: "${origin}/uc?id=1",
      });
      const numbers = (place) => files(place).map(async (f) => [f.name, { n: Number(await f.text()) }]);
      metadata.set("note", "kept");
      return {
        packed: numbers(got.packed),
        listed: numbers(got.listed),
        manual: numbers(downloads.manualDir.join("by_hand")),
        async *mapped() {
          for await (const { name } of downloads.iterArchive(got.mapped)) yield [name, { n: Number(name) }];
        },
      };`),
    "checksums.tsv": lineFor(`${origin}/uc?id=1`, "the real one", "named.txt"),
    "dummy_data/a.zip": zip([["one", "1"]]),
    "dummy_data/named.txt": "2",
    "dummy_data/by_hand": "3",
    "dummy_data/b/deep/4": "",
  });
  const before = filesBelow(folder);
  const results = await testDataset(pathToFileURL(join(folder, "sample.ts")), {
    splits: { packed: 1, listed: 1, manual: 1, mapped: 1 },
    downloads: { [`${origin}/b.tgz`]: "b" },
  });
  expect(results).toEqual([{
    examples: { packed: [{ n: 1 }], listed: [{ n: 2 }], manual: [{ n: 3 }], mapped: [{ n: 4 }] },
    metadata: { note: "kept" },
  }]);
  expect([requests, filesBelow(folder)]).toEqual([[], before]);
});

test("a URL without a dummy file says what to create, and dummyDir changes the folder", async () => {
  const splits = `await downloads.download("${origin}/a.zip"); return { train: [[1, { n: 1 }]] };`;
  await expect(check(splits, { splits: { train: 1 } })).rejects.toThrow(
    /Create \S+dummy_data\/a\.zip/,
  );
  expect(await check(splits, { splits: { train: 1 }, dummyDir: scratch({ "a.zip": "" }) }))
    .toHaveLength(1);
  expect(requests).toEqual([]);
});

const WAYS = {
  generator: (pair) => `function* () { for (const n of [0, 1]) yield ${pair}; }`,
  pipeline: (pair) => `range(2).map((n) => ${pair})`,
};
for (const [way, split] of Object.entries(WAYS)) {
  test(`a ${way} fails for a wrong count, a missing split and an overlap`, async () => {
    const splits = `return { train: ${split("[n, { n }]")}, test: ${
      split("[n + 5, { n: n + 1 }]")
    } };`;
    await expect(check(splits, { splits: { train: 3, test: 2 } })).rejects.toThrow(
      'sample:1.0.0 fails its test:\n  Split "train" has 2 examples, but the test expects 3\n' +
        '  Splits "train" and "test" both hold { n: 1 }',
    );
    await expect(check(splits, { splits: { train: 2 } })).rejects.toThrow(
      'Its splits are "test", "train", but the test expects "train"',
    );
    const allowed = { splits: { train: 2, test: 2 }, overlappingSplits: ["test"] };
    expect((await check(splits, allowed))[0].examples.test).toHaveLength(2);
  });

  test(`a ${way} fails if it is not deterministic, or does not match its features`, async () => {
    const failure = (pair) =>
      expect(check(`return { train: ${split(pair)} };`, { splits: { train: 2 } })).rejects;
    await failure("[n, { n: Math.floor(Math.random() * 1e9) }]").toThrow(
      /Two builds differ in .*tfrecord.* Example 1 of split "train" was \{ n: \d+ \} and then/,
    );
    await failure("[n, { n: 'one' }]").toThrow('Cannot encode feature "n"');
  });
}

test("an image that a build accepts, but that does not decode, fails", async () => {
  function chunk(type, hex) {
    const body = Buffer.concat([Buffer.from(type), Buffer.from(hex, "hex")]);
    const word = (value) => value.toString(16).padStart(8, "0");
    return word(body.length - 4) + body.toString("hex") + word(crc32(body));
  }
  const chunks = chunk("IHDR", "00000001000000010802000000") + chunk("IDAT", "ffffffff") +
    chunk("IEND", "");
  await expect(check(
    `return { train: [[1, { image: assets.join("a.png") }]] };`,
    { splits: { train: 1 } },
    {
      features: "{ image: features.image() }",
      files: { "a.png": Buffer.from(`89504e470d0a1a0a${chunks}`, "hex") },
    },
  )).rejects.toThrow('Split "train" does not read back. Cannot decode feature "image"');
});

test("every config is tested, unless one is chosen", async () => {
  const splits = "return { train: range(config.count).map((n) => [n, { n }]) };";
  const extra = `configs: [{ name: "a", count: 1 }, { name: "b", count: 2 }],`;
  await expect(check(splits, { splits: { train: 1 } }, { extra })).rejects.toThrow(
    "sample/b:1.0.0 fails",
  );
  expect(await check(splits, { splits: { train: 2 }, config: "b" }, { extra })).toMatchObject([{
    config: "b",
  }]);
});

test.each([
  [undefined],
  [{}],
  [{ splits: { train: "3" } }],
  [{ splits: {}, split: 1 }],
  [{ splits: {}, downloads: { a: 1 } }],
  [{ splits: { train: 1 }, overlappingSplits: ["tset"] }],
])("the options %j are refused", async (options) => {
  await expect(check("", options)).rejects.toBeInstanceOf(UsageError);
});
