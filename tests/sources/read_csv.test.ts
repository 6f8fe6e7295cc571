import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { readCsv } from "../../src/mod.ts";
import { readSkipping } from "../support/outcomes.ts";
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
  ["UTF-16 without a mark", Buffer.from(clean, "utf16le")],
  ["a title", `Report\n${clean}`],
  ["a padded title and an empty row", `Report,\n,\n${clean}`],
  ["a title with a comma above semicolons", `Sales, 2024\nExported today\n\n${delimited(";")}`],
  ["an empty column at the right", clean.replaceAll("\n", ",\n")],
])("a file with %s gives the same rows", async (_, contents) => {
  expect(await read(contents)).toEqual(rows);
});

test("Windows-1252 is guessed, and another code page is refused with its line unless it is specified", async () => {
  expect(await read(Buffer.from(clean, "latin1"))).toEqual(rows);
  for (
    const [encoding, word, bytes] of [
      ["windows-1251", "Москва", "\xcc\xee\xf1\xea\xe2\xe0"],
      ["windows-1250", "Wrocław", "Wroc\xb3aw"],
      ["macintosh", "café", "caf\x8e"],
      ["shift_jis", "東京都", "\x93\x8c\x8b\x9e\x93\x73"],
    ]
  ) {
    const file = Buffer.from(`id,city\n1,Oslo\n2,${bytes}\n`, "latin1");
    await expect(read(file)).rejects.toThrow(/t\.csv:3: the text is not UTF-8.*--encoding/);
    expect((await read(file, { encoding }))[1].city).toBe(word);
  }
});

test("a bad byte in a file that is UTF-8 is an error, not a code page", async () => {
  const damaged = Buffer.concat([Buffer.from("name\nZoë\n"), Buffer.from("Ren\xe9\n", "latin1")]);
  await expect(read(damaged)).rejects.toThrow("t.csv:3: the text is not UTF-8");
  const latin = Buffer.from(clean, "latin1");
  await expect(read(latin, { encoding: "utf-8" })).rejects.toThrow("the text is not UTF-8");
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

test("a column's name has no special meaning, whatever it is", async () => {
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
  ["t.csv:3: the row has 1 cell, but the header on line 1 has 2", "a,b\n1,2\n3\n"],
  ["t.csv:2: the row has 3 cells, but the header on line 1 has 2", "a,b\n1,2,3\n"],
  ["t.csv: its gzip data is damaged or cut short", gzipSync(clean).subarray(0, -5)],
  ["t.csv: it is a zip archive or a spreadsheet", "PK\x03\x04rest"],
  ["t.csv: it is UTF-32", Buffer.from("\xff\xfe\0\0a\0\0\0", "latin1")],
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

test.each([
  ["one column with other delimiters in it", "tags\na;b\nc;d\ne;f\n", { tags: "a;b" }],
  ["lists with bars in every row", "id,tags\n1,a|b|c\n2,d|e|f\n", { id: "1", tags: "a|b|c" }],
  ["commas in names and numbers", "a, x;b, y\n1,5;2\n1;2,5\n3;4\n", { "a, x": "1,5", "b, y": "2" }],
  ["one column of decimal commas", "x\n1,5\n2\n", { x: "1,5" }],
  ["an index without a name", ",a\n0,x\n1,y\n", { column_1: "0", a: "x" }],
  ["cells that spill under unnamed columns", "v1,v2,,\nham,hi,,\nspam,a,b,c\nham,bye,,\n", {
    v1: "ham",
    v2: "hi",
    column_3: "",
    column_4: "",
  }],
  ["only its first column named", "name,,\nann,red,big\nbob,blue,small\n", {
    name: "ann",
    column_2: "red",
    column_3: "big",
  }],
  ["a commented header", "# a,b\n1,2\n3,4\n", { "# a": "1", b: "2" }],
  ["a name that is there twice", "a,a,a_2\n1,2,3\n", { a: "1", a_3: "2", a_2: "3" }],
])("no row is mistaken for a title in a file with %s", async (_, contents, first) => {
  expect((await read(contents))[0]).toEqual(first);
});

test.each([
  ["a bank's preamble", "Konto:;DE1\nZeitraum:;Mai\n\nday;to;sum\nx;y;1\nx;y;2\nx;y;3\n", [
    "day",
    "to",
    "sum",
  ]],
  ["years as names", "GDP report,,\nland,2019,2020\nx,1,2\ny,3,4\n", ["land", "2019", "2020"]],
  ["comments", "# made by x, v1\n# today\na,b\n1,2\n3,4\n", ["a", "b"]],
])("the header is found in a file with %s", async (_, contents, names) => {
  expect(Object.keys((await read(contents))[0]).sort()).toEqual(names.toSorted());
});

test.each([
  ["ham\tGo home\nspam\tFree entry\nham\tOk\n", "although it looks like data"],
  ["5.1\t3.5\tsetosa\n4.9\t3\tother\n", "although it looks like data"],
  ['id\ttext\n1\t"Hello\n2\tplain\n3\the is 5"\n', "rows are being merged"],
  ["a\tb\n1\t2\n\t\n", "rows in which every cell is blank"],
])("%j is read with a note that rows may be lost", async (contents, note) => {
  const { notes } = await readSkipping(readCsv(join(scratch({ "t.tsv": contents }), "t.tsv")));
  expect(notes).toEqual([expect.stringContaining(note)]);
});

test("a list of names with bare commas is refused, not read as a title and a table", async () => {
  await expect(read("full name\nSmith, John\nDoe, Jane\nRoe, Ann\n")).rejects.toThrow(
    "t.csv:2: the row has 2 cells",
  );
});

test("a space after every delimiter is dropped, and one after some is kept", async () => {
  expect(await read("a, b\n1, x\n2,\n")).toEqual([{ a: "1", b: "x" }, { a: "2", b: "" }]);
  expect((await read('a, b\n1, x\n2,"y, z"\n')).map(({ b }) => b)).toEqual(["x", "y, z"]);
  expect((await read("a, b\n1, x\n2,y\n"))[0].b).toBe(" x");
  expect((await read("a, b\n1, x\n", { delimiter: "," }))[0].b).toBe(" x");
});

test("skipLines decides where the header is", async () => {
  expect(await read("a,b\nc,d\n1,2\n", { skipLines: 1 })).toEqual([{ c: "1", d: "2" }]);
  await expect(read(`Report\n${clean}`, { skipLines: 0, delimiter: "," })).rejects.toThrow(
    "the row has 2 cells",
  );
});

test("columns match case-insensitively, in one file and between files", async () => {
  expect(await read(clean.replace("id,name", "ID, Name"), { columns: ["id", "name"] })).toEqual(
    rows,
  );
  expect(await readAll({ "a.csv": "id,x\n1,2\n", "b.csv": "X,ID\n4,3\n" })).toEqual([{
    id: "1",
    x: "2",
  }, { id: "3", x: "4" }]);
});

const types = { n: "number", i: "integer", big: "bigint", ok: "boolean", on: "date", note: "text" };

test.each([
  "n,i,big,ok,on,note\n1234.5,7,9007199254740993,true,2024-01-31,NA\n2,,,,2024-02-01,\n",
  "N;I;BIG;OK;ON;NOTE\n1.234,5; 7 ;9007199254740993;TRUE;31/01/2024;NA\n2,000;;;;01/02/2024; \n",
  'n,i,big,ok,on,note\n"1,234.5",7.0,9007199254740993,1,1/31/24,NA\n2.000,,,,2/1/24,\n',
])("typed columns give the same values in any spelling: %p", async (contents) => {
  expect(await read(contents, { types })).toEqual([
    { n: 1234.5, i: 7, big: 9007199254740993n, ok: true, on: new Date("2024-01-31"), note: "NA" },
    { n: 2, i: null, big: null, ok: null, on: new Date("2024-02-01"), note: null },
  ]);
});

test.each([
  ['"1,234"', "number", "could be 1234 or 1.234. Set decimal", { decimal: "," }, 1.234],
  [
    "01/02/2024",
    "date",
    "could be 2024-02-01 or 2024-01-02. Set dateOrder",
    { dateOrder: "mdy" },
    new Date("2024-01-02"),
  ],
  ["n/a", "number", "is not a number", { missing: ["n/a"] }, null],
  [
    "9007199254740993",
    "integer",
    'Use the type "bigint"',
    { types: { x: "bigint" } },
    9007199254740993n,
  ],
  [
    "9007199254740993",
    "number",
    "too large for a float",
    { types: { x: "text" } },
    "9007199254740993",
  ],
])(
  "%s as a %s is refused unless an option resolves it",
  async (cell, type, message, settling, value) => {
    const contents = `id,x\n1,${cell}\n`;
    await expect(read(contents, { types: { x: type } })).rejects.toThrow(message);
    expect((await read(contents, { types: { x: type }, ...settling }))[0].x).toEqual(value);
  },
);
