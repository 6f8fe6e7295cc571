import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { readCsv } from "../../src/mod.ts";
import { hasShared, scratchFolders, SHARED } from "../support/scratch.ts";

const scratch = scratchFolders();
const readAll = (files, options) => readCsv(join(scratch(files), "*"), options).collect();
const read = (contents, options) => readAll({ "t.csv": contents }, options);

const clean = 'id,name\n1,"Zoë, ""Z"""\n2,5" nail\n';
const rows = [{ id: "1", name: 'Zoë, "Z"' }, { id: "2", name: '5" nail' }];
const delimited = (delimiter) => clean.replace(/,(?! )/g, delimiter);

test.each([
  ["plain", clean],
  ["no final line end", clean.trimEnd()],
  ["CRLF", clean.replaceAll("\n", "\r\n")],
  ["CR", clean.replaceAll("\n", "\r")],
  ["a byte-order mark", `\ufeff${clean}`],
  ["UTF-16", Buffer.from(`\ufeff${clean}`, "utf16le")],
  ["big-endian UTF-16", Buffer.from(`\ufeff${clean}`, "utf16le").swap16()],
  ["gzip", gzipSync(clean)],
  ["gzip in two members", Buffer.concat([gzipSync(clean.slice(0, 9)), gzipSync(clean.slice(9))])],
  ["gzip with a byte-order mark", gzipSync(`\ufeff${clean}`)],
  ["semicolons", delimited(";")],
  ["tabs", delimited("\t")],
  ["a sep= line", `sep=:\n${delimited(":")}`],
  ["empty rows", `\n,\n${clean.replace("\n2", "\n\n,\n2")}\n \n`],
  ["spaces around names", clean.replace("id,name", " id , name ")],
  ["an empty column at the right", clean.replaceAll("\n", ",\n")],
])("a file with %s gives the same rows", async (_, contents) => {
  expect(await read(contents)).toEqual(rows);
});

test("a code page is read when it is named, and refused with its line when it is not", async () => {
  const latin = Buffer.from(clean, "latin1");
  expect(await read(latin, { encoding: "windows-1252" })).toEqual(rows);
  await expect(read(latin)).rejects.toThrow(
    "t.csv:2: the text is not UTF-8. Name the file's encoding",
  );
});

test("columns are picked by name, or named when there is no header", async () => {
  expect(await read("a,b,a\n1,2,3\n", { columns: ["b"] })).toEqual([{ b: "2" }]);
  expect(await read("1,2\n", { header: false, columns: ["x", "y"] })).toEqual([{ x: "1", y: "2" }]);
  await expect(read(clean, { columns: ["age"] })).rejects.toThrow(
    'it has no column "age", only "id", "name"',
  );
});

test("without quoting, quotes are text", async () => {
  expect(await read('id\ttext\n1\t"Great\n2\tsize 5"\n', { quoting: false, delimiter: "\t" }))
    .toEqual([{ id: "1", text: '"Great' }, { id: "2", text: 'size 5"' }]);
});

test("files of one name in two patterns get different keys", async () => {
  const paths = [1, 2].map(() => join(scratch({ "t.csv": "a\n1\n" }), "t.csv"));
  const pairs = await readCsv(paths, { keyed: true }).collect();
  expect(pairs.map(([key]) => key)).toEqual(["0/t.csv:2", "1/t.csv:2"]);
});

test("a column's name is only ever a name", async () => {
  const [row] = await read("__proto__,constructor\n1,2\n");
  expect(Object.entries(row)).toEqual([["__proto__", "1"], ["constructor", "2"]]);
});

test("a key is the file and the line on which the row starts", async () => {
  expect(await read('a\n"x\ny"\n\nz\n', { keyed: true })).toEqual([["t.csv:2", { a: "x\ny" }], [
    "t.csv:5",
    { a: "z" },
  ]]);
});

test.each([
  ["t.csv:3: a quote opens here and is never closed", 'a,b\n1,2\n3,"four\n5,6\n'],
  ['t.csv:2: a quote opens here and closes on line 3 before "four', 'a,b\n1,"two\n3,"four"\n'],
  ["t.csv:3: the row has 1 cell, but 2 were expected", "a,b\n1,2\n3\n"],
  ["t.csv:2: the row has 3 cells, but 2 were expected", "a,b\n1,2,3\n"],
  ['t.csv:1: several columns are named "a"', "a,a\n1,2\n"],
  ["t.csv: its gzip data is damaged or cut short", gzipSync(clean).subarray(0, -5)],
  ["t.csv: it is a zip archive or a spreadsheet", "PK\x03\x04rest"],
  ['it looks like UTF-16. If it is, pass { encoding: "utf-16le" }', Buffer.from(clean, "utf16le")],
])("a bad file is refused: %s", async (message, contents) => {
  await expect(read(contents)).rejects.toThrow(message);
});

test("files may order their columns differently, but a real mismatch names both files", async () => {
  const files = { "0.csv": "", "a.csv": "x,y\n1,2\n", "b.csv": "\ufeffy,x\n4,3\n" };
  expect(await readAll(files)).toEqual([{ x: "1", y: "2" }, { x: "3", y: "4" }]);
  await expect(readAll({ ...files, "c.csv": "x,z\n5,6\n" }))
    .rejects.toThrow(
      /c\.csv:1: its columns differ from those of .*a\.csv: it lacks "y" and adds "z"/,
    );
});

test.skipIf(!hasShared)("csv-spectrum reads to its expected values", async () => {
  const folder = join(SHARED, "corpus/csv");
  const names = readdirSync(folder).filter((name) => name.endsWith(".csv"));
  expect(names.length).toBeGreaterThan(10);
  for (const name of names) {
    const expected = JSON.parse(readFileSync(join(folder, name.replace(".csv", ".json")), "utf8"));
    // Git may have taken the carriage returns out of the files that are named for them.
    const text = readFileSync(join(folder, name), "utf8");
    expect(await read(name.includes("crlf") ? text.replace(/\r?\n/g, "\r\n") : text)).toEqual(
      expected,
    );
  }
});
