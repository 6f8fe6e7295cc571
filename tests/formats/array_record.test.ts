import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { ChunkCursor } from "../../src/formats/array_record/chunk_cursor.ts";
import { riegeliHash, riegeliHashOfStream } from "../../src/formats/array_record/highway_hash.ts";
import { ShardlineError } from "../../src/platform/errors.ts";
import { upTo } from "../support/datasets.ts";
import { SEEDED } from "../support/records.ts";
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

const scratch = scratchFolders();
const write = (records) => writeShard("array_record", join(scratch(), "shard"), records);

async function chunksIn(location) {
  const chunks = [];
  for (const cursor = new ChunkCursor(location, 0, readFileSync(location).length); !cursor.done;) {
    const chunk = cursor.peek();
    if (!chunk) await cursor.load();
    else cursor.at = chunks[chunks.push(chunk) - 1].end;
  }
  return chunks;
}

test("the hash of a stream equals that of its concatenated bytes", async () => {
  const bytes = noise(200_001);
  const pieces = [bytes.subarray(0, 7), bytes.subarray(7, 150_000), bytes.subarray(150_000)];
  expect(await riegeliHashOfStream(pieces)).toBe(riegeliHash(bytes));
});

test("the straddling records start a chunk at every possible offset near a boundary", async () => {
  const chunks = await chunksIn(await write(straddlingRecords()));
  const starts = new Set(chunks.map(({ start }) => (start + 100) % 65536 - 100));
  expect(upTo(141).map((i) => i - 70).filter((at) => !starts.has(at)))
    .toEqual(upTo(24).map((i) => i + 1));
});

test("the footer may end at any offset near a boundary", async () => {
  for (let length = 65_200; length < 65_460; length++) {
    const record = noise(length);
    const shard = await openShard("array_record", await write([record]));
    expect(await recordsOf(shard)).toEqual([digestOf(record)]);
  }
});

test("only a record that zstd shrinks is compressed", async () => {
  const chunks = await chunksIn(await write([prose(100), prose(5000), noise(5000)]));
  const [small, shrunk, kept] = chunks.slice(1).map(({ dataSize }) => dataSize);
  expect([small, shrunk < 100, kept]).toEqual([103, true, 5004]);
});

test("damage with recomputed hashes gives a clear error or records", async () => {
  const location = await write([prose(3), prose(2000), noise(0), noise(40)]);
  const intact = readFileSync(location);
  const chunks = (await chunksIn(location)).filter(({ numRecords }) => numRecords > 0);
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 3 });
  const survives = fc.asyncProperty(fc.constantFrom(...chunks), edits, async (chunk, edits) => {
    const bytes = Buffer.from(intact);
    const at = chunk.start % 65536 ? chunk.start : chunk.start + 24;
    for (const [place, value] of edits) bytes[at + 8 + place % (32 + chunk.dataSize)] = value;
    bytes.writeBigUInt64LE(riegeliHash(bytes.subarray(at + 40, at + 40 + chunk.dataSize)), at + 16);
    bytes.writeBigUInt64LE(riegeliHash(bytes.subarray(at + 8, at + 40)), at);
    const outcome = await openShard("array_record", join(scratch({ shard: bytes }), "shard"))
      .then((shard) => recordsOf(shard)).catch((error) => error);
    if (Array.isArray(outcome)) expect(outcome).toHaveLength(4);
    else expect(outcome).toBeInstanceOf(ShardlineError);
  });
  await fc.assert(survives, { ...SEEDED, numRuns: 500 });
});
