import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import { frame, readTfRecordFile, unframe } from "../../src/formats/tfrecord/frames.ts";
import { scratchFolders } from "../support/scratch.ts";

const scratch = scratchFolders();

async function read(bytes) {
  const records = [];
  for await (const batch of readTfRecordFile(join(scratch({ shard: bytes }), "shard"))) {
    records.push(...batch.map((record) => record.slice()));
  }
  return records;
}

test("records of any size read back, even across the reader's chunks", async () => {
  const sizes = [0, 1, 2 ** 20 - 60, 5, 3_000_000, 0, 700_000, 700_000];
  const payloads = sizes.map((size, i) => new Uint8Array(size).fill(i));
  expect(await read(Buffer.concat(payloads.map(frame)))).toEqual(payloads);
});

test("every flipped bit of a frame is noticed", () => {
  const framed = frame(Buffer.from("payload"));
  expect(unframe(framed)).toEqual([new Uint8Array(Buffer.from("payload"))]);
  for (let bit = 0; bit < 8 * framed.length; bit++) {
    const damaged = framed.slice();
    damaged[bit >> 3] ^= 1 << bit % 8;
    expect(unframe(damaged)).toBeUndefined();
  }
});

test("damage is reported with the record and its offset", async () => {
  const file = Buffer.concat([frame(Buffer.from("first")), frame(Buffer.from("second"))]);
  const flipped = (at) => file.map((byte, i) => i === at ? byte ^ 1 : byte);
  const place = "damaged at byte 21, in record 2";
  await expect(read(flipped(22))).rejects.toThrow(`${place}: the checksum of its length is wrong`);
  await expect(read(flipped(35))).rejects.toThrow(`${place}: the checksum of its payload is wrong`);
  for (let length = 22; length < file.length; length++) {
    await expect(read(file.subarray(0, length))).rejects.toThrow(`${place}: the file ends before`);
  }
});
