import { describe, expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { join } from "node:path";
import { gzipSync, zstdCompressSync } from "node:zlib";
import { tableFromArrays, tableToIPC } from "apache-arrow";
import { CHEAP_RUNTIMES, IN_PROCESS, shardline, succeed } from "../../support/command.ts";
import { digestsOf, upTo } from "../../support/datasets.ts";
import { byId, ingest } from "../../support/ingest.ts";
import { parseLines } from "../../support/pipelines.ts";
import { scratchFolders, writeFiles } from "../../support/scratch.ts";
import { writeParquet } from "../../support/write_parquet.ts";

const scratch = scratchFolders();
const csv = (contents, options) => ingest(scratch({ "t.csv": contents }), "t.csv", options);
const lines = (header, rows) => `${[header, ...rows].join("\n")}\n`;

const clean = "id,name,price,day\n1,Zoë,1234.5,2024-01-31\n2,Bob,2.0,2024-02-01\n3,,,\n";

test.each(CHEAP_RUNTIMES)(
  "under %s, build prints the features of a CSV file, and cat its rows",
  async (runtime) => {
    const folder = scratch({ "2024 Sälé.csv": clean });
    const { stderr } = await succeed(runtime, folder, ["build", "2024 Sälé.csv"]);
    expect(stderr).toContain(
      "Features\n  id     int64\n  name   text, or null\n  price  float64, or null\n",
    );
    expect(stderr).not.toContain("Took");
    expect(byId(parseLines((await succeed(runtime, folder, ["cat", "data_2024_sale"])).stdout)))
      .toEqual([
        { id: 1, name: "Zoë", price: 1234.5, day: "2024-01-31" },
        { id: 2, name: "Bob", price: 2, day: "2024-02-01" },
        { id: 3, name: null, price: null, day: null },
      ]);
  },
);

test("a row of totals is kept, with a note", async () => {
  const folder = scratch({ "t.csv": "name,amount\na,1\ntotally,2\n Total: ,3\n" });
  const { stderr } = await succeed(IN_PROCESS, folder, ["build", "t.csv"]);
  expect(stderr).toContain('Kept 1 row whose first cell says "Total"');
  expect(stderr).toContain("3 examples");
});

describe("the same table gives the same bytes", () => {
  const german =
    "Umsatz\r\n\r\n id ;name;price;day\r\n1;Zoë;1.234,50;31.01.2024\r\n;;;\r\n2;Bob;2,0;01.02.2024\r\n3;;;\r\n";
  const rows = [
    { id: 1, name: "Zoë", price: 1234.5, day: "2024-01-31" },
    { id: 2, name: "Bob", price: 2, day: "2024-02-01" },
    { id: 3, name: null },
  ];
  const jsonl = rows.map((row) => JSON.stringify(row)).join("\n");
  const digestsFor = async (folder, input) =>
    digestsOf((await ingest(folder, input, { name: "t" })).directory);
  let expected;
  const reference = () => expected ??= digestsFor(scratch({ "t.csv": clean }), "t.csv");

  test.each([
    ["as German Excel saves it", "t.csv", Buffer.from(german, "latin1")],
    [
      "as Excel's Unicode text",
      "t.txt",
      Buffer.from(`\ufeff${clean.replaceAll(",", "\t")}`, "utf16le"),
    ],
    [
      "with American numbers and dates",
      "t.csv",
      'id,name,price,day\r1,Zoë,"1,234.50",1/31/2024\r2,Bob,2.00,2/1/2024\r3,,,\r',
    ],
    ["with zstd and no extension", "t", zstdCompressSync(clean)],
    ["as gzipped JSON Lines", "t.jsonl.gz", gzipSync(jsonl)],
    ["as JSON Lines named .json", "t.json", jsonl],
    ["as a JSON array", "t.json", JSON.stringify(rows, null, 2)],
  ])("%s", async (_, name, contents) => {
    expect(await digestsFor(scratch({ [name]: contents }), name)).toEqual(await reference());
  });

  test("as Parquet", async () => {
    const folder = scratch();
    const columns = [["id", "int64"], ["name", "text"], ["price", "float64"], ["day", "text"]];
    await writeParquet(join(folder, "t.bin"), columns, rows);
    expect(await digestsFor(folder, "t.bin")).toEqual(await reference());
  });

  test("and each guess is logged once, however many files need it", async () => {
    const folder = scratch(
      Object.fromEntries(upTo(5).map((i) => [`in/${i}.csv`, Buffer.from(german, "latin1")])),
    );
    const { stderr } = await succeed(IN_PROCESS, folder, ["build", "in", "--quiet"]);
    expect(stderr.trimEnd().split("\n").map((line) => line.split(". ")[0])).toEqual([
      'Took ";" as the delimiter',
      "Skipped 2 lines above the header as a title",
      "Took text that is not UTF-8 as windows-1252",
      "Skipped rows in which every cell is blank.",
      'Took column "day" as dates, so "31.01.2024" is 2024-01-31',
      'Took "," as the decimal mark in "price", so "1.234,50" is 1234.50',
    ]);
  });
});

test("no value changes silently", async () => {
  const columns = {
    long: [["9007199254740993", "-1"], "int64", 9007199254740993n],
    unsigned: [["18446744073709551615", "1"], "uint64", 18446744073709551615n],
    huge: [["18446744073709551616", "1"], "text"],
    longAmongFloats: [["9007199254740993", "1.5"], "text"],
    digits: [["0.12345678901234567891", "1"], "text"],
    tenth: [["0.1", "1e300"], "float64", 0.1],
    zip: [["01234", "99999"], "text"],
    phone: [["+4930123", "+1555"], "text"],
    address: [["192.168.100.200", "172.100.100.100"], "text"],
    version: [["1.2.10", "3.4.11"], "text"],
    country: [["NA", "null"], "text"],
    marker: [["None", "1"], "text"],
    word: [["nan", "inf"], "text"],
    infinite: [["-inf", "1"], "float64", -Infinity],
    code: [["12E3", "7E10"], "text"],
    spaced: [[" a ", "b"], "text"],
    stamp: [["2024-01-31 10:00:00.123456", "2024-02-01T00:00Z"], "text"],
    flag: [["TRUE", "false"], "bool", true],
  };
  const entries = Object.entries(columns);
  const { types, rows } = await csv(
    lines(
      `id,${Object.keys(columns)}`,
      [0, 1].map((i) => `${i},${entries.map(([, [cells]]) => cells[i])}`),
    ),
  );
  expect(types).toEqual({
    id: "int64",
    ...Object.fromEntries(entries.map(([name, [, type]]) => [name, type])),
  });
  expect(byId(rows)[0]).toEqual({
    id: 0n,
    ...Object.fromEntries(entries.map(([name, [cells, , value]]) => [name, value ?? cells[0]])),
  });
});

test("the schema covers all rows, whatever the order of the files and the number of workers", async () => {
  const early = lines("id,late,mixed,whole", upTo(50_000).map((n) => `${n},,${n},${1 + n % 2}.0`));
  const last = lines("id,late,mixed,whole", ["50000,text,1.5,2.0"]);
  for (
    const [files, workers] of [[{ "a.csv": early, "b.csv": last }, 1], [{
      "b.csv": early,
      "a.csv": last,
    }, 3]]
  ) {
    const { types, rows } = await ingest(scratch(files), "*.csv", { name: "t", workers });
    expect(types).toEqual({
      id: "int64",
      late: "text, or null",
      mixed: "float64",
      whole: "float64",
    });
    expect([rows.length, new Set(rows.map(({ id }) => id)).size]).toEqual([50_001, 50_001]);
    expect(rows.filter(({ late }) => late)).toEqual([{
      id: 50_000n,
      late: "text",
      mixed: 1.5,
      whole: 2,
    }]);
  }
});

test("JSON keeps its types, its nesting and its long integers", async () => {
  const folder = scratch({
    "t.jsonl": [
      '{"id":1,"big":9007199254740993,"whole":1.0,"code":"12","empty":"","tags":["a"],"xs":[1.0],"at":{"x":1},"any":1,"deep":[{"n":1}],"__proto__":1}',
      '{"id":2,"big":0,"whole":2.0,"code":"13","empty":"","tags":[],"xs":[],"at":null,"any":"one","deep":[],"__proto__":2}',
    ].join("\n"),
  });
  const { types, rows } = await ingest(folder, "t.jsonl");
  expect(types).toMatchObject({ whole: "float64", xs: "float64 [null]", "at/x": "int64, or null" });
  expect(byId(rows)[0]).toEqual({
    id: 1n,
    big: 9007199254740993n,
    whole: 1,
    code: "12",
    empty: "",
    tags: { data: ["a"], shape: [1] },
    xs: { data: Float64Array.of(1), shape: [1] },
    at: { x: 1n },
    any: "1",
    deep: { n: [1n] },
    __proto___: 1n,
  });
});

test("lists of objects, of lists and with nulls become sequences, and mixed lists JSON text", async () => {
  const lines = [
    {
      id: 1,
      turns: [{ who: "a", ids: [1, 2] }, { ids: [] }],
      grid: [[0.5], []],
      gaps: [1, null],
      any: [1, "a"],
    },
    { id: 2, turns: [], grid: [null], gaps: [], any: [] },
  ];
  const folder = scratch({ "t.jsonl": lines.map((line) => JSON.stringify(line)).join("\n") });
  expect(byId((await ingest(folder, "t.jsonl")).rows)).toEqual([
    {
      id: 1n,
      turns: { who: ["a", null], ids: [[1n, 2n], []] },
      grid: [[0.5], []],
      gaps: [1n, null],
      any: '[1,"a"]',
    },
    { id: 2n, turns: { who: [], ids: [] }, grid: [[]], gaps: [], any: "[]" },
  ]);
});

test("a type applies to the innermost items, and to a field of objects", async () => {
  const folder = scratch({ "t.jsonl": '{"poly":[[0.1]],"anns":[{"box":[0.1],"n":7}]}' });
  const { stderr } = await succeed(IN_PROCESS, folder, [
    "build",
    "t.jsonl",
    "--file_format=array_record",
  ]);
  expect(stderr).toContain(
    `as_data_source cannot read feature "poly": float64 is inside two sequences`,
  );
  const types = { poly: "float32", "anns/box": "float32", "anns/n": "text" };
  const narrow = [[Math.fround(0.1)]];
  expect((await ingest(folder, "t.jsonl", { types, name: "narrow" })).rows)
    .toEqual([{ poly: narrow, anns: { box: narrow, n: ["7"] } }]);
  await expect(ingest(folder, "t.jsonl", { types: { "anns/bx": "int8" }, name: "wrong" })).rejects
    .toThrow('"anns/bx"');
});

test("flags override types, mark a label, choose the key and name missing values", async () => {
  const contents = "ID,zip,price,stars\n7,1234,0.1,10\n8,01234,n/a,9\n9,5,2,\n";
  const folder = scratch({ "t.csv": contents });
  const flags = [
    "--types",
    "zip=int32,PRICE=float32",
    "--label=stars",
    "--key=id",
    "--missing=n/a",
    "--name=x",
  ];
  expect((await succeed(IN_PROCESS, folder, ["build", "t.csv", ...flags])).stderr).toContain(
    'label, one of "9", "10", or null',
  );
  const md5 = ({ ID }) => createHash("md5").update(`train${ID}`).digest("hex");
  expect(parseLines((await succeed(IN_PROCESS, folder, ["cat", "x"])).stdout)).toEqual([
    { ID: 7, zip: 1234, price: Math.fround(0.1), stars: 1 },
    { ID: 8, zip: 1234, price: null, stars: 0 },
    { ID: 9, zip: 5, price: 2, stars: null },
  ].sort((a, b) => md5(a) < md5(b) ? -1 : 1));
});

test("groups stay in one split, in any order of rows and columns, and one split is possible", async () => {
  const rows = upTo(1000).map((id) => ({ id, site: `s${id % 10}`, day: Math.floor(id / 10) % 5 }));
  const splitOf = async (names, ordered, splits) => {
    const contents = lines(names, ordered.map((row) => names.map((name) => row[name])));
    const built = await csv(contents, { splits, splitBy: names.filter((name) => name !== "id") });
    return Object.entries(built.splits).flatMap(([split, own]) =>
      own.map((row) => ({ ...row, split }))
    );
  };
  const first = byId(await splitOf(["id", "site", "day"], rows, { train: 3, test: 1 }));
  expect(byId(await splitOf(["day", "site", "id"], rows.toReversed(), { train: 3, test: 1 })))
    .toEqual(first);
  // The documented rule, which users' splits depend on.
  const draw = ({ site, day }) => createHash("md5").update(`[${day},"${site}"]`).digest()[0];
  expect(first.map(({ split }) => split)).toEqual(
    rows.map((row) => draw(row) < 192 ? "train" : "test"),
  );
  expect(
    (await splitOf(["id", "site", "day"], rows, { only: 1 })).filter(({ split }) =>
      split === "only"
    ).length,
  ).toBe(1000);
});

test("a folder's files give splits by their names, and other files are skipped", async () => {
  const folder = scratch({
    "d/train.csv": "id,y\n1,a\n",
    "d/test.csv": "\ufeffid\n2\n",
    "d/README.md": "About",
    "d/.ipynb_checkpoints/train-checkpoint.csv": "other\n1\n",
  });
  expect((await ingest(folder, "d")).splits).toEqual({
    train: [{ id: 1n, y: "a" }],
    test: [{ id: 2n, y: null }],
  });
});

test.each([
  [["train1.csv", "test1.csv"], ["test", "train"]],
  [["blood_test_2023.csv", "blood_test_2024.csv"], ["train"]],
  [["train.csv", "test.csv", "extra.csv"], ["train"]],
])("the files %j give the splits %j", async (names, splits) => {
  const folder = scratch(Object.fromEntries(names.map((name) => [`d/${name}`, "id\n1\n"])));
  expect(Object.keys((await ingest(folder, "d")).splits)).toEqual(splits);
});

test("one file's decimal commas change neither another's fractions nor an address", async () => {
  const folder = scratch({ "d/us.csv": "k,x\nus,1.234\n", "d/de.csv": "k;x\nde;2,5\n" });
  await expect(ingest(folder, "d")).rejects.toThrow("Set --decimal");
  expect((await csv("ip;load\n192.168.100.200;1,5\n")).rows).toEqual([{
    ip: "192.168.100.200",
    load: 1.5,
  }]);
});

test("a label that is written as 1 and as 1.0 is one class", async () => {
  expect((await csv("y\n1.0\n0\n1\n", { label: "y" })).types.y).toBe('label, one of "0", "1"');
});

test.each([
  ["app.log", "2024-01-01 10:00:00,123 INFO start\n2024-01-01 10:00:01,456 INFO stop\n"],
  ["pairs.txt", "Go.\tVa !\nHi.\tSalut.\n"],
  ["notes.md", "# Title\nText\n"],
])("%s is not mistaken for a table, which would lose its first line", async (name, contents) => {
  const { rows } = await ingest(scratch({ [name]: contents }), name);
  expect(rows.map(({ text }) => text).sort()).toEqual(contents.trimEnd().split("\n").sort());
});

test("a text file gives a row for each line", async () => {
  const { rows } = await ingest(scratch({ "t.txt": "One, two\n\nThree, four\n" }), "t.txt");
  expect(rows.map(({ text }) => text).sort()).toEqual(["One, two", "Three, four"]);
});

test.each([
  ['a,b\n1,"1,234"\n', {}, '"1,234" in column "b" is 1234 or 1.234. Set --decimal'],
  ["a,b\n1,01/02/2024\n", {}, "is 2024-02-01 or 2024-01-02. Set --date_order"],
  ["a;b\nx;1.234\ny;999\n", {}, '"1.234" in column "b" is 1.234 or 1234. Set --decimal'],
  ["a,b\n", {}, "t.csv has no rows of data"],
  ["", {}, "t.csv has no rows of data"],
  ["a,b\n1,x\n", { label: "c" }, 'it has no column "c", only "a", "b"'],
  ["a,b\n1,x\n", { types: { b: "int32" } }, 't.csv:2: "x" in column "b" is not a number'],
  ["a,b\n1,300\n", { types: { b: "int8" } }, "300 is beyond the range of int8"],
  ["a,b\n1,x\n1,y\n", { key: ["a"] }, /key "1".*\n.*t\.csv:2\n.*t\.csv:3/],
  ["a,b\n,x\n", { key: ["a"] }, 'the key column "a" is blank'],
  ["a,b\n1,x\n", { splits: { train: 1, test: 0 } }, 'share of split "test"'],
  ["a,b\n1,x\n", { types: { b: "float" } }, 'The type of "b" must be one of'],
  ["a,b\n1,x\n", { inputFormat: "jsonl", delimiter: ";" }, "--delimiter has no meaning for jsonl"],
  [gzipSync(clean).subarray(0, -9), {}, "cut short"],
])("%j with %j is refused", async (contents, options, message) => {
  await expect(csv(contents, options)).rejects.toThrow(message);
});

test("files with other headers, or of several kinds, are refused by name", async () => {
  const folder = scratch({ "d/a.csv": "x,y\n1,2\n", "d/b.csv": "x,z\n1,2\n" });
  await expect(ingest(folder, "d")).rejects.toThrow(
    /b\.csv:1: its columns differ from those of .*a\.csv: it lacks "y" and adds "z"/,
  );
  await expect(ingest(writeFiles(folder, { "d/c.jsonl": "{}" }), "d")).rejects.toThrow(
    "several kinds of file",
  );
});

test("reusing a dataset logs a message if the file or the flags have changed", async () => {
  const folder = scratch({ "t.csv": clean, "other/t.csv": clean });
  await succeed(IN_PROCESS, folder, ["build", "t.csv"]);
  expect((await succeed(IN_PROCESS, folder, ["build", "t.csv"])).stderr).not.toContain("Warning");
  expect((await succeed(IN_PROCESS, folder, ["build", "t.csv", "--label=name"])).stderr).toContain(
    "was built from other files or with other flags",
  );
  expect(await shardline(IN_PROCESS, folder, ["build", "t.csv", "other/t.csv"]))
    .toMatchObject({ status: 2, stderr: expect.stringContaining("would both be named t") });
});

test("a pattern of compressed logs is one dataset, named after their folder", async () => {
  const folder = scratch({
    "logs/a.jsonl.gz": gzipSync('{"id":1}\n'),
    "logs/b.jsonl.gz": gzipSync('{"id":2}\n'),
  });
  const { name, rows } = await ingest(folder, "logs/*.jsonl.gz");
  expect([name, byId(rows)]).toEqual(["logs", [{ id: 1n }, { id: 2n }]]);
});

test("Arrow needs no code either, and keeps the types that it declares", async () => {
  const table = tableFromArrays({ id: Int32Array.of(1, 2), x: Float32Array.of(1, 2) });
  const { types, rows } = await ingest(
    scratch({ "t.arrow": tableToIPC(table, "file") }),
    "t.arrow",
  );
  expect([types, byId(rows)]).toEqual([{ id: "int32", x: "float32" }, [{ id: 1, x: 1 }, {
    id: 2,
    x: 2,
  }]]);
});
