import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { Table, tableFromArrays, tableToIPC } from "apache-arrow";
import { readArrow } from "../../src/mod.ts";
import { upTo } from "../support/datasets.ts";
import { scratchFolders } from "../support/scratch.ts";
import { readInPieces } from "../support/tables.ts";

const scratch = scratchFolders();

test.each(["file", "stream"])("a large %s is cut between batches", async (format) => {
  const ids = upTo(120_000);
  // The library stores strings through a dictionary, which every task then needs.
  const whole = tableFromArrays({ id: Float64Array.from(ids), label: ids.map((i) => `${i % 7}`) });
  const table = new Table(upTo(12).flatMap((i) => whole.slice(i * 1e4, (i + 1) * 1e4).batches));
  const rows = readArrow(scratch({ t: tableToIPC(table, format) }), { keyed: true });
  const { pieces, elements } = await readInPieces(rows);
  expect(pieces).toBeGreaterThan(1);
  expect(elements).toEqual(ids.map((id) => [`t:${id + 1}`, { id, label: `${id % 7}` }]));
});

test("a second stream in a file is refused, not dropped", async () => {
  const stream = tableToIPC(tableFromArrays({ n: Int8Array.of(1) }), "stream");
  await expect(readArrow(scratch({ t: Buffer.concat([stream, stream]) })).collect())
    .rejects.toThrow("more data follows the end of its stream");
});

test.each(["file", "stream"])("a %s without rows gives none", async (format) => {
  const bytes = tableToIPC(tableFromArrays({ n: new Int8Array() }), format);
  expect(await readArrow(scratch({ t: bytes })).collect()).toEqual([]);
});

test("the first version of Feather is reported by name", async () => {
  await expect(readArrow(scratch({ t: "FEA1\0\0\0\0" })).collect()).rejects.toThrow("version 1");
});
