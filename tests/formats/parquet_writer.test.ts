import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { ROOT } from "../../scripts/fixtures.ts";
import { writeParquetFile } from "../../src/formats/parquet/writer.ts";
import { readParquet } from "../../src/mod.ts";
import { parquetColumns } from "../../src/sources/read_parquet.ts";
import { BOTH_RUNTIMES, launcher, startProgram } from "../support/command.ts";
import { SEEDED } from "../support/records.ts";
import { scratchFolders } from "../support/scratch.ts";
import { tagged, WRITTEN_COLUMNS, writtenRows } from "../support/tables.ts";
import { writeParquet } from "../support/write_parquet.ts";

const scratch = scratchFolders();
const write = (columns, rows) => writeParquet(join(scratch(), "t"), columns, rows);
const roundTrip = async (columns, rows) => readParquet(await write(columns, rows)).collect();

const CELLS = {
  bool: fc.boolean(),
  int64: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
  uint64: fc.bigInt(0n, 2n ** 64n - 1n),
  float64: fc.double(),
  text: fc.string({ unit: "binary" }),
  bytes: fc.uint8Array(),
  timestamp: fc.date({ noInvalidDate: true }),
};

function columnsOf(depth) {
  const name = fc.constantFrom("a", "b.c", "", "list", "element", "__proto__", "toString");
  return fc.uniqueArray(fc.tuple(name, typeOf(depth)), {
    minLength: 1,
    maxLength: 3,
    selector: ([name]) => name,
  });
}

function typeOf(depth) {
  const cell = fc.constantFrom(...Object.keys(CELLS));
  if (depth === 0) return cell;
  const list = typeOf(depth - 1).map((list) => ({ list }));
  return fc.oneof(cell, list, columnsOf(depth - 1).map((fields) => ({ fields })));
}

function valueOf(type) {
  const orNull = (inner) => fc.option(valueOf(inner), { freq: 4 });
  if (type.list) return fc.array(orNull(type.list), { maxLength: 3 });
  if (!type.fields) return CELLS[type];
  return fc.tuple(...type.fields.map(([name, field]) => orNull(field).map((cell) => [name, cell])))
    .map(Object.fromEntries);
}

test("any table reads back with its values and types", async () => {
  const tables = columnsOf(3).chain((fields) =>
    fc.tuple(fc.constant(fields), fc.array(valueOf({ fields })))
  );
  await fc.assert(
    fc.asyncProperty(tables, async ([columns, rows]) => {
      const location = await write(columns, rows);
      expect(tagged(await readParquet(location).collect())).toEqual(tagged(rows));
      expect(await parquetColumns({ location, size: readFileSync(location).length })).toEqual(
        columns,
      );
    }),
    SEEDED,
  );
});

test("values that repeat, -0 among them, read back as they were", async () => {
  const rows = writtenRows(300);
  expect(tagged(await roundTrip(WRITTEN_COLUMNS, rows))).toEqual(tagged(rows));
});

test("absent is null, a number may be an integer, and a typed array a list", async () => {
  const columns = [["n", "int64"], ["constructor", "text"], ["list", { list: "uint64" }]];
  expect(await roundTrip(columns, [{ n: 1, list: Uint8Array.of(2) }, { n: undefined }])).toEqual([
    { n: 1n, constructor: null, list: [2n] },
    { n: null, constructor: null, list: null },
  ]);
});

test("a row may be reused after it is added", async () => {
  const row = { bytes: new Uint8Array(1), list: [0] };
  function* rows() {
    for (const n of [1, 2]) yield (row.bytes[0] = row.list[0] = n, row);
  }
  expect(await roundTrip([["bytes", "bytes"], ["list", { list: "float64" }]], rows()))
    .toEqual([1, 2].map((n) => ({ bytes: Uint8Array.of(n), list: [n] })));
});

test("what Parquet cannot hold is refused", async () => {
  await expect(write([["a", "text"]], [{ a: "\ud83d" }])).rejects.toThrow(/"a".*surrogate pair/);
  await expect(write([["a", { fields: [] }]], [])).rejects.toThrow(/"a".*without fields/);
  await expect(write([], [{}])).rejects.toThrow("rows without columns");
});

test("row groups are written while rows are still coming", async () => {
  let [added, firstWrite] = [0, undefined];
  const writer = { write: () => Promise.resolve(void (firstWrite ??= added)) };
  await writeParquetFile(writer, [["a", "bytes"]], async (add) => {
    while (added++ < 20) await add({ a: new Uint8Array(2 ** 20) });
  });
  expect(firstWrite).toBe(16);
});

test("both runtimes write the same bytes, in workers too, and get no new handlers", async () => {
  const support = (name) => JSON.stringify(join(ROOT, "tests/support", name));
  const script = `import process from "node:process";
import { isMainThread, Worker } from "node:worker_threads";
import { WRITTEN_COLUMNS, writtenRows } from ${support("tables.ts")};
import { writeParquet } from ${support("write_parquet.ts")};
const handlers = () => process.eventNames().map((name) => String(name) + process.listenerCount(name));
const before = handlers().join();
const oddNan = new Float64Array(BigUint64Array.of(0xfff8000000000123n).buffer);
const rows = [...writtenRows(2000), { text: "0123456789é".repeat(2e6), grid: [oddNan] }, {}];
await writeParquet(process.cwd() + (isMainThread ? "/main" : "/worker"), WRITTEN_COLUMNS, rows);
if (handlers().join() !== before) throw new Error("New handlers: " + handlers());
if (isMainThread) new Worker(new URL(import.meta.url));`;
  const files = [];
  for (const runtime of BOTH_RUNTIMES) {
    const folder = scratch({ "main.ts": script });
    const { status, stderr } = await startProgram(launcher(runtime, "main.ts"), folder).done;
    expect([status, stderr]).toEqual([0, ""]);
    files.push(join(folder, "main"), join(folder, "worker"));
  }
  for (const file of files) expect(readFileSync(file).equals(readFileSync(files[0]))).toBe(true);
  const lengths = readParquet(files[0]).map(({ text }) => text?.length);
  expect((await lengths.collect()).slice(2000)).toEqual([22e6, undefined]);
});
