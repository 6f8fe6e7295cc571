// What readParquet and readArrow have in common. pyarrow wrote the samples: see
// tests/interop/tables.py.

import { describe, expect, test } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { tableFromArrays, tableToIPC } from "apache-arrow";
import fc from "fast-check";
import { parquetWriteBuffer } from "hyparquet-writer";
import { isArrow, isParquet } from "../../src/formats/table_magic.ts";
import { readArrow, readParquet, ShardlineError } from "../../src/mod.ts";
import { arrowColumns } from "../../src/sources/read_arrow.ts";
import { parquetColumns } from "../../src/sources/read_parquet.ts";
import { launcher, RUNTIMES, startProgram, succeed } from "../support/command.ts";
import { datasetSource, examplesIn, upTo } from "../support/datasets.ts";
import { SEEDED } from "../support/records.ts";
import { scratchFolders } from "../support/scratch.ts";
import { tagged } from "../support/tables.ts";

const scratch = scratchFolders();
const sample = (suffix) => join(import.meta.dirname, "samples", `kinds.${suffix}`);
const EXPECTED = readFileSync(sample("jsonl"), "utf8").trimEnd().split("\n").map(JSON.parse);
const AS_TEXT = { timestamps: "text" };

function encode(suffix, columns) {
  const entries = Object.entries(columns).map(([name, data]) => [name, Int32Array.from(data)]);
  if (suffix === "parquet") {
    const columnData = entries.map(([name, data]) => ({ name, data }));
    return new Uint8Array(parquetWriteBuffer({ columnData }));
  }
  const table = tableFromArrays(Object.fromEntries(entries));
  return tableToIPC(table, suffix === "arrow" ? "file" : "stream");
}

describe.each([
  ["parquet", readParquet, parquetColumns],
  ["arrow", readArrow, arrowColumns],
  ["arrows", readArrow, arrowColumns],
])("%s", (suffix, read, columnsOf) => {
  const path = sample(suffix);
  const bytes = readFileSync(path);

  test("rows are plain values, the same as pyarrow's", async () => {
    expect(tagged(await read(path, AS_TEXT).collect())).toEqual(EXPECTED);
  });

  test("a timestamp finer than a Date is refused, with the column and advice", async () => {
    await expect(read(path).collect()).rejects.toThrow(
      /row \d+ of .*kinds.*: its column "fine_ns" holds .*\.\d{9}, .*\{ timestamps: "text" \}/,
    );
  });

  test("dates and timestamps are Dates by default, and no two rows share one", async () => {
    const columns = ["date32", "stamp_us"];
    const cells = async (options) =>
      (await read(path, { columns, ...options }).collect()).flatMap(Object.values).filter(Boolean);
    const dates = await cells();
    expect(dates).toEqual((await cells(AS_TEXT)).map((text) => new Date(text)));
    expect(new Set(dates).size).toBe(dates.length);
  });

  test("the columns' types are known without reading rows", async () => {
    const point = { fields: [["x", "int32"], ["__proto__", { list: "text" }]] };
    expect(await columnsOf({ location: path, size: bytes.length })).toEqual([
      ["int8", "int8"],
      ["uint64", "uint64"],
      ["float16", "float32"],
      ["text", "text"],
      ["category", "text"],
      ["bytes", "bytes"],
      ["decimal128", "decimal"],
      ["date32", "date"],
      ["time_ms", "text"],
      ["stamp_us", "timestamp"],
      ["fine_ns", "timestamp"],
      ["nothing", "text"],
      ["grid", { list: { list: "int64" } }],
      ["__proto__", point],
      ["map", { list: { fields: [["key", "int64"], ["value", point]] } }],
    ]);
  });

  test("the format is detected by its first bytes", () => {
    expect([isParquet(bytes), isArrow(bytes)]).toEqual([
      suffix === "parquet",
      suffix !== "parquet",
    ]);
  });

  test("columns match exactly, or else loosely, and rows use the requested spelling", async () => {
    const folder = scratch({ t: encode(suffix, { id: [1], ID: [2], " Name ": [3] }) });
    const pick = (...columns) => read(folder, { columns, keyed: true }).collect();
    expect(await pick("name", "ID", "id")).toEqual([["t:1", { name: 3, ID: 2, id: 1 }]]);
    await expect(pick("Id")).rejects.toThrow('"Id" could be any of its columns "id", "ID"');
    await expect(pick("age")).rejects.toThrow(
      't: it has no column "age", only "id", "ID", " Name "',
    );
  });

  test("files must have the same columns, in any order, unless some are picked", async () => {
    const folder = scratch({
      a: encode(suffix, { x: [1], y: [2] }),
      b: encode(suffix, { y: [4], x: [3] }),
    });
    const rows = read(folder);
    expect(await rows.collect()).toEqual([{ x: 1, y: 2 }, { x: 3, y: 4 }]);
    writeFileSync(join(folder, "c"), encode(suffix, { x: [5], z: [6] }));
    await expect(rows.collect()).rejects.toThrow(
      `${folder}/c: its columns differ from those of ${folder}/a: it lacks "y" and adds "z"`,
    );
    expect(await read(folder, { columns: ["x"] }).collect()).toEqual([{ x: 1 }, { x: 3 }, {
      x: 5,
    }]);
  });

  test("a file of another format, or an empty one, is reported as such", async () => {
    const other = suffix === "parquet" ? "arrow" : "parquet";
    await expect(read(sample(other)).collect()).rejects.toThrow(/, not \w+\. Use read/);
    await expect(read(sample("jsonl")).collect()).rejects.toThrow(/kinds.jsonl: it is not an? /);
    await expect(read(scratch({ t: "" })).collect()).rejects.toThrow("t: it is empty");
  });

  test("a truncated file is refused", async () => {
    // Messages are aligned to 8 bytes, so a stream cut elsewhere ends inside one.
    for (let length = bytes.length - 1; length > 8; length -= 88) {
      const cut = read(scratch({ t: bytes.subarray(0, length) }), AS_TEXT);
      await expect(cut.collect()).rejects.toThrow("t: it is cut short");
    }
  });

  test("every error from a damaged file names the file", async () => {
    const folder = scratch();
    let refused = 0;
    await fc.assert(
      fc.asyncProperty(fc.noBias(fc.nat(bytes.length - 1)), fc.nat(255), async (at, byte) => {
        writeFileSync(join(folder, "t"), Uint8Array.from(bytes).with(at, byte));
        await read(folder, AS_TEXT).collect().then(tagged, (error) => {
          refused++;
          expect(error).toBeInstanceOf(ShardlineError);
          expect(error.message).toMatch(/^Cannot read (row \d+ of )?\S+\/t: /);
        });
      }),
      { ...SEEDED, numRuns: 200 },
    );
    expect(refused).toBeGreaterThan(30);
  });

  test("an error of a later step is not blamed on the file", async () => {
    const failing = read(path, AS_TEXT).map(() => JSON.parse("{"));
    const { message } = await failing.collect().catch((error) => error);
    expect(message).toContain("JSON");
    expect(message).not.toContain("damaged");
  });

  test("wrong options are refused at once", () => {
    expect(() => read(path, { columns: "a" })).toThrow("needs an array of strings as columns");
    expect(() => read(path, { columns: [1] })).toThrow("needs an array of strings as columns");
    expect(() => read(path, { timestamps: "iso" })).toThrow('must be one of "date", "text"');
    expect(() => read(path, { column: [] })).toThrow('has no option "column"');
  });
});

test("text that starts like a magic number is not mistaken for a table", () => {
  for (const text of ["PAR1,PAR2\n", "PARENT,CHILD\n", "ARROW1,ARROW2\n", "PAR1", ""]) {
    const head = new TextEncoder().encode(text);
    expect([isParquet(head), isArrow(head)]).toEqual([false, false]);
  }
});

test.each(RUNTIMES)("every codec gives the same values under %s", async (runtime) => {
  const quoted = (path) => JSON.stringify(join(import.meta.dirname, path));
  const folder = scratch({
    "main.ts": `import { readArrow, readParquet } from ${quoted("../../src/mod.ts")};
import { tagged } from ${quoted("../support/tables.ts")};
const options = { timestamps: "text" };
console.log(JSON.stringify(tagged([
  ...await readParquet(${quoted("samples/kinds.parquet")}, options).collect(),
  ...await readArrow(${quoted("samples/kinds.arrow*")}, options).collect(),
])));`,
  });
  const { stdout, stderr } = await startProgram(launcher(runtime, "main.ts"), folder).done;
  expect(stderr).toBe("");
  expect(JSON.parse(stdout)).toEqual([...EXPECTED, ...EXPECTED, ...EXPECTED]);
});

test.each(RUNTIMES)("a build's workers read tables under %s", async (runtime) => {
  const stream = encode("arrows", { n: [-1] });
  const columnData = [{ name: "n", data: Int32Array.from(upTo(120_000)) }];
  const options = { columnData, codec: "UNCOMPRESSED", rowGroupSize: 10_000 };
  const folder = scratch({
    "a.parquet": new Uint8Array(parquetWriteBuffer(options)),
    "b.arrows": stream.subarray(0, -8),
    "sample.ts": datasetSource(
      `return {
        train: readParquet(assets.join("a.parquet"), { keyed: true }).filter(([, { n }]) => n % 1e4 === 0),
        test: readArrow(assets.join("b.arrows"), { keyed: true }),
      };`,
      { top: 'import { readArrow, readParquet } from "shardline";' },
    ),
  });
  const { stderr } = await succeed(runtime, folder, ["build", "sample.ts", "--workers", "2"]);
  expect(stderr).toContain("b.arrows has no end marker");
  expect(await examplesIn(folder, "test")).toEqual([{ n: -1 }]);
  expect((await examplesIn(folder, "train")).map(({ n }) => n).sort((a, b) => a - b))
    .toEqual(upTo(12).map((i) => i * 1e4));
});
