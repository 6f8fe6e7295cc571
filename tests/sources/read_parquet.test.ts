import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { zstdCompressSync } from "node:zlib";
import { parquetMetadata } from "hyparquet";
import { ByteWriter, parquetWriteBuffer } from "hyparquet-writer";
import { writeDataPageV2 } from "hyparquet-writer/src/datapage.js";
import { writeMetadata } from "hyparquet-writer/src/metadata.js";
import { ROOT } from "../../scripts/fixtures.ts";
import { readParquet } from "../../src/mod.ts";
import { launcher, RUNTIMES, startProgram } from "../support/command.ts";
import { upTo } from "../support/datasets.ts";
import { flipByte, scratchFolders } from "../support/scratch.ts";
import { readInPieces } from "../support/tables.ts";

const scratch = scratchFolders();
const fileOf = (options) => join(scratch({ t: new Uint8Array(parquetWriteBuffer(options)) }), "t");

/** A file with the one column "a", whose stored values are given. */
function oneColumn(element, data) {
  const schema = [{ name: "root", num_children: 1 }, {
    name: "a",
    repetition_type: "OPTIONAL",
    ...element,
  }];
  return fileOf({ schema, columnData: [{ name: "a", data }], statistics: false });
}

const cellsOf = (path, options) => readParquet(path, options).map((row) => row.a).collect();

/** A file of one leaf, from pages of `[repetition, definition, value]` entries. */
function fromLevels(elements, rows, pages) {
  const schema = [{ name: "root", num_children: 1 }, ...elements];
  const writer = new ByteWriter();
  writer.appendBytes(Buffer.from("PAR1"));
  const column = {
    element: { type: "INT32" },
    schemaPath: schema,
    codec: "UNCOMPRESSED",
    compressors: {},
  };
  const maxDefinitionLevel = elements.filter((one) => one.repetition_type !== "REQUIRED").length;
  for (const entries of pages) {
    const [repetitionLevels, definitionLevels, values] = upTo(3).map((i) =>
      entries.map((entry) => entry[i])
    );
    const pageData = { repetitionLevels, definitionLevels, values, maxDefinitionLevel };
    writeDataPageV2({ writer, column, encoding: "PLAIN", pageData });
  }
  const size = BigInt(writer.offset - 4);
  const meta_data = {
    type: "INT32",
    encodings: ["PLAIN"],
    path_in_schema: elements.map(({ name }) => name),
    codec: "UNCOMPRESSED",
    num_values: BigInt(pages.flat().length),
    total_compressed_size: size,
    total_uncompressed_size: size,
    data_page_offset: 4n,
  };
  const group = {
    columns: [{ file_offset: 4n, meta_data }],
    num_rows: rows,
    total_byte_size: size,
  };
  writeMetadata(writer, { version: 2, schema, num_rows: rows, row_groups: [group] });
  writer.appendBytes(Buffer.from("PAR1"));
  return scratch({ t: writer.getBytes() });
}

const LIST = { name: "a", repetition_type: "REQUIRED", converted_type: "LIST", num_children: 1 };
const INTEGERS = { name: "a", repetition_type: "REPEATED", type: "INT32" };
const SPANNING = [[[0, 1, 1], [0, 1, 2]], [[1, 1, 3]], [[1, 1, 4], [0, 0]]];

test("a list may span several pages", async () => {
  expect(await cellsOf(fromLevels([INTEGERS], 3n, SPANNING))).toEqual([[1], [2, 3, 4], []]);
});

test.each([2n, 4n])("a column of three rows in a group of %p is refused", async (rows) => {
  await expect(cellsOf(fromLevels([INTEGERS], rows, SPANNING))).rejects.toThrow("do not add up");
});

test("the lists of older writers are read by the format's rules", async () => {
  const pages = [[[0, 1, 1], [1, 1, 2]]];
  expect(await cellsOf(fromLevels([LIST, INTEGERS], 1n, pages))).toEqual([[1, 2]]);
  const through = (name) =>
    cellsOf(fromLevels(
      [
        LIST,
        { name, repetition_type: "REPEATED", num_children: 1 },
        { name: "n", repetition_type: "REQUIRED", type: "INT32" },
      ],
      1n,
      pages,
    ));
  expect(await through("bag")).toEqual([[1, 2]]);
  expect(await through("array")).toEqual([[{ n: 1 }, { n: 2 }]]);
  expect(await through("a_tuple")).toEqual([[{ n: 1 }, { n: 2 }]]);
});

test("a large file is cut between row groups, and rows keep their numbers", async () => {
  const data = upTo(120_000).map(BigInt);
  const path = fileOf({
    columnData: [{ name: "a", data }],
    codec: "UNCOMPRESSED",
    rowGroupSize: 7000,
  });
  const { pieces, elements } = await readInPieces(readParquet(path, { keyed: true }));
  expect(pieces).toBeGreaterThan(1);
  expect(elements).toEqual(data.map((a, i) => [`t:${i + 1}`, { a }]));
});

test("a row group is streamed: rows come before its later pages are read", async () => {
  const columnData = [{ name: "a", data: upTo(50_000).map((i) => `value ${i}`) }];
  const options = { columnData, codec: "UNCOMPRESSED", rowGroupSize: 1e6, pageSize: 4096 };
  const path = fileOf(options);
  let last;
  for await (const { a } of readParquet(path)) {
    if (a === "value 0") flipByte(path, readFileSync(path).indexOf("value 49998"));
    if ((last = a).endsWith("49998")) break;
  }
  expect(last).toBe("6alue 49998");
});

test("a page whose checksum is wrong is refused, unless its column is left out", async () => {
  const bytes = readFileSync(join(import.meta.dirname, "samples/kinds.parquet"));
  const chunk = parquetMetadata(new Uint8Array(bytes).buffer).row_groups[0].columns[1].meta_data;
  const path = join(scratch({ t: bytes }), "t");
  flipByte(path, Number(chunk.data_page_offset) - 1);
  await expect(readParquet(path).collect()).rejects.toThrow("the checksum of a page is wrong");
  expect(await readParquet(path, { columns: ["int8"] }).collect()).toHaveLength(12);
});

test("text that is not UTF-8 is refused with its row", async () => {
  const path = oneColumn({ type: "BYTE_ARRAY", converted_type: "UTF8" }, ["a", Uint8Array.of(255)]);
  await expect(cellsOf(path)).rejects.toThrow(/row 2 of .*column "a" holds text that is not valid/);
});

test("a timestamp beyond the range of a Date is refused, and is exact as text", async () => {
  const path = oneColumn({ type: "INT64", converted_type: "TIMESTAMP_MILLIS" }, [
    8_640_000_000_000_001n,
  ]);
  await expect(cellsOf(path)).rejects.toThrow("beyond the range of a Date");
  expect(await cellsOf(path, { timestamps: "text" })).toEqual(["+275760-09-13T00:00:00.001Z"]);
  const days = oneColumn({ type: "INT32", converted_type: "DATE" }, [2 ** 31 - 1]);
  await expect(cellsOf(days)).rejects.toThrow("+5881580-07-11, which is beyond the range");
});

test.each(RUNTIMES)("a page may be several zstd frames under %s", async (runtime) => {
  const ZSTD = (bytes) =>
    Buffer.concat([bytes.subarray(0, 5), bytes.subarray(5)].map((part) => zstdCompressSync(part)));
  const columnData = [{ name: "a", data: ["one", "two"] }];
  const path = fileOf({ columnData, codec: "ZSTD", compressors: { ZSTD } });
  const folder = scratch({
    "main.ts": `import { readParquet } from ${JSON.stringify(join(ROOT, "src/mod.ts"))};
for await (const { a } of readParquet(${JSON.stringify(path)})) console.log(a);`,
  });
  expect(await startProgram(launcher(runtime, "main.ts"), folder).done)
    .toMatchObject({ stdout: "one\ntwo\n", stderr: "" });
});

test("an unsupported codec is reported by name", async () => {
  const options = { codec: "LZO", compressors: { LZO: (bytes) => bytes } };
  await expect(cellsOf(fileOf({ columnData: [{ name: "a", data: [1] }], ...options })))
    .rejects.toThrow("it uses LZO compression, which cannot be read");
});
