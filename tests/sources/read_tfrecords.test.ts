import { describe, expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import { deflateSync, gzipSync } from "node:zlib";
import { frame } from "../../src/formats/tfrecord/frames.ts";
import { features, readTfRecords } from "../../src/mod.ts";
import { RUNTIMES } from "../support/command.ts";
import { zstd } from "../support/compressed.ts";
import { upTo } from "../support/datasets.ts";
import { notRefused, outcomes, readSkipping, truncations } from "../support/outcomes.ts";
import { encodeAll } from "../support/records.ts";
import { scratchFolders } from "../support/scratch.ts";

const scratch = scratchFolders();
const fileWith = (bytes) => join(scratch({ records: bytes }), "records");
const framed = (payloads) => Buffer.concat(payloads.map((payload) => frame(Buffer.from(payload))));
const PACKERS = { plain: (bytes) => bytes, gz: gzipSync, zlib: deflateSync, zst: zstd };
const eachPacking = (bytes) =>
  Object.fromEntries(Object.entries(PACKERS).map(([kind, pack]) => [kind, pack(bytes)]));
const WORDS = ["first", "", "third"];

describe.each(RUNTIMES)("under %s", (runtime) => {
  const read = (files) => outcomes(runtime, scratch(), "readTfRecords", files);

  test("files are read plain or compressed, also without any record", async () => {
    expect(Object.values(await read(eachPacking(framed(WORDS))))).toEqual(upTo(4).map(() => WORDS));
    expect(Object.values(await read(eachPacking(framed([]))))).toEqual([[], [], [], []]);
  });

  test("a truncated file is refused, unless it is uncompressed and ends at a record boundary", async () => {
    const files = Object.entries(eachPacking(framed(WORDS))).map(([kind, bytes]) =>
      truncations(bytes, kind, 1)
    );
    expect(notRefused(await read(Object.assign({}, ...files)))).toEqual(["21.plain", "37.plain"]);
  });

  test("junk after a zlib stream is refused", async () => {
    const junk = Buffer.concat([deflateSync(framed(WORDS)), Buffer.from("x")]);
    expect((await read({ junk })).junk).toContain("other data follows it");
  });
});

test.each(Object.keys(PACKERS))(
  "records of any size are independent copies (%s)",
  async (kind) => {
    const sizes = [2 ** 20 - 16, 0, 2 ** 20 - 40, 5, 3_000_000, 0, 700_000, 700_000];
    const payloads = sizes.map((size, i) => new Uint8Array(size).fill(i));
    const records = await readTfRecords(fileWith(PACKERS[kind](framed(payloads)))).collect();
    expect(records).toEqual(payloads);
    expect(records.map(({ buffer }) => buffer.byteLength)).toEqual(sizes);
  },
);

test.each([0x8b1f, 0x9c78])(
  "a first length of %d is not mistaken for a signature",
  async (length) => {
    const payload = new Uint8Array(length);
    expect(await readTfRecords(fileWith(framed([payload]))).collect()).toEqual([payload]);
  },
);

test.each(Object.keys(PACKERS))("damage is reported with its position (%s)", async (kind) => {
  const read = (bytes) => readSkipping(readTfRecords(fileWith(PACKERS[kind](bytes))));
  const place = "records: .* at byte 37, in record 3";
  const bytes = framed(WORDS);
  await expect(read(bytes.with(38, 1))).rejects.toThrow(RegExp(`${place}: .* its length is wrong`));
  await expect(read(bytes.with(50, 1))).rejects.toThrow(
    RegExp(`${place}: .* its payload is wrong`),
  );
  await expect(read(bytes.subarray(0, -1))).rejects.toThrow(RegExp(`${place}: the file ends`));
  await expect(read(Buffer.from("id,name\n1,one\n"))).rejects.toThrow("not in TFRecord format");
});

test("a large plain file is cut into tasks that know their record numbers", async () => {
  const texts = upTo(4000).map((i) => `${i}`.repeat(i % 700));
  const { elements, pieces } = await readSkipping(
    readTfRecords(fileWith(framed(texts)), { keyed: true }),
  );
  expect(pieces).toBeGreaterThan(2);
  expect(elements.map(([key, bytes]) => [key, String(Buffer.from(bytes))])).toEqual(
    texts.map((text, i) => [`records:${i + 1}`, text]),
  );
});

test("with features, examples are decoded and a record that does not match them is rejected", async () => {
  const wanted = { id: features.scalar("int64"), about: { name: features.text() } };
  const examples = [{ id: 1n, about: { name: "one" } }, { id: 2n, about: { name: "two" } }];
  const [first, second] = await encodeAll(wanted, examples);
  const [lacking] = await encodeAll({ id: wanted.id }, [{ id: 3 }]);
  const file = fileWith(framed([first, lacking, [0x0a, 0x7f], second]));
  const { elements, rejected } = await readSkipping(readTfRecords(file, { features: wanted }));
  expect(elements).toEqual(examples);
  expect(rejected).toEqual([
    expect.stringMatching(/record 2 of .*records: cannot decode feature "about\/name"/),
    expect.stringMatching(/record 3 of .*records: cannot decode the example/),
  ]);
  expect(() => readTfRecords(file, { features: { id: "int64" } })).toThrow("must be a feature");
});
