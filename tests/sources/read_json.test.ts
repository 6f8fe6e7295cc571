import { describe, expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { truncateSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { JsonArraySplitter } from "../../src/formats/json/array.ts";
import { readJson, readJsonl } from "../../src/mod.ts";
import { readJsonWith } from "../../src/sources/read_json.ts";
import { readJsonlWith } from "../../src/sources/read_jsonl.ts";
import { RUNTIMES } from "../support/command.ts";
import { zstd } from "../support/compressed.ts";
import { upTo } from "../support/datasets.ts";
import { notRefused, outcomes, readSkipping, truncations } from "../support/outcomes.ts";
import { SEEDED } from "../support/records.ts";
import { scratchFolders } from "../support/scratch.ts";

const scratch = scratchFolders();
const fileWith = (contents) => join(scratch({ "t.json": contents }), "t.json");
const read = (contents, options) => readJson(fileWith(contents), options).collect();

test("any array is split into its items, wherever the chunks end", () => {
  const awkward = fc.string({ unit: fc.constantFrom(...'\\"[]{},\n é東') });
  const values = fc.array(fc.oneof(fc.jsonValue(), awkward, fc.dictionary(awkward, awkward)));
  fc.assert(
    fc.property(values, fc.nat(2), fc.integer({ min: 1, max: 40 }), (items, indent, chunkBytes) => {
      const bytes = Buffer.from(JSON.stringify(items, null, indent));
      const [splitter, found, reused] = [new JsonArraySplitter(), [], Buffer.alloc(chunkBytes)];
      for (let at = 0; at < bytes.length; at += chunkBytes) {
        splitter.feed(reused.subarray(0, bytes.copy(reused, 0, at)));
        for (let item; (item = splitter.next());) found.push(JSON.parse(item));
      }
      splitter.end();
      expect(found).toEqual(JSON.parse(bytes));
      expect(splitter.line).toBe(String(bytes).split("\n").length);
    }),
    { ...SEEDED, numRuns: 300 },
  );
});

test("items may be any value, long integers keep their digits, and keys count items", async () => {
  expect(await read(' [null,\r\n{"id":9007199254740993} , [],"\ufffd"]\n', { keyed: true }))
    .toEqual([
      ["t.json:1", null],
      ["t.json:2", { id: 9007199254740993n }],
      ["t.json:3", []],
      ["t.json:4", "\ufffd"],
    ]);
  expect(await read("[\n]")).toEqual([]);
});

test("a file of many chunks is read in any encoding and compression", async () => {
  const items = upTo(20_000).map((id) => ({ id, text: "é".repeat(id === 77 ? 600_000 : 9) }));
  const text = JSON.stringify(items, null, 1);
  const marked = `\ufeff${text}`;
  for (const contents of [marked, gzipSync(marked), zstd(Buffer.from(marked, "utf16le"))]) {
    expect(await read(contents)).toEqual(items);
  }
  const latin = readJson(fileWith(Buffer.from(text, "latin1")), { encoding: "latin1" });
  expect(await latin.map((item) => Promise.resolve(item)).collect()).toEqual(items);
  expect(() => readJson("a", { encoding: "klingon" })).toThrow('know the encoding "klingon"');
});

test("a malformed item whose end is clear leaves the others readable", async () => {
  const file = fileWith(Buffer.from('[1,\n{"a":\ntru},\n2,,"\x81",3,]', "latin1"));
  const { elements, rejected } = await readSkipping(readJson(file));
  expect(elements).toEqual([1, 2, 3]);
  expect(rejected).toEqual([
    /item 2 of .*t\.json: on line 2, it is not one JSON value/,
    /item 4 of .*: on line 4, a comma has no value/,
    /item 5 of .*: on line 4, the text is not UTF-8/,
    /item 7 of .*: on line 4, a comma has no value/,
  ].map((pattern) => expect.stringMatching(pattern)));
});

test.each([
  [/item 2 of .*t\.json: from line 2 on, the file ends before the array does/, "[1,\n23"],
  ["t.json: on line 2, after item 1, the file ends before the array does", "[1,\n"],
  ["a string is not closed on line 2", '[{\n"a":"b},\n{"a":"c"}]'],
  ['the "}" on line 1 is unmatched', '[{"a":[1},2]'],
  ['the "}" on line 1 is unmatched', "[1},2]"],
  ['on line 2, after item 1, "junk" follows the end of the array', "[1]\njunk"],
  ["If each line holds a value, use readJsonl", "[1]\n[2]\n"],
  ["it holds JSON Lines, not one JSON array. Use readJsonl", '{"a":1}\r\n{"a":2}\r\n'],
  ["it holds a JSON object, not an array", '{\n"items": [1]\n}'],
  ['it starts with "<html>"', "<html>\n"],
  ["it is empty", " \n"],
])("a bad file is refused even where bad items are skipped: %s", async (message, contents) => {
  await expect(readSkipping(readJson(fileWith(contents)))).rejects.toThrow(message);
});

test("an item beyond the limit is refused", async () => {
  const file = fileWith('[1,"');
  truncateSync(file, 257 * 2 ** 20);
  await expect(readJson(file).collect()).rejects.toThrow("longer than the limit of 256 MiB");
});

test("readJsonl points to readJson for an array over several lines, and only then", async () => {
  const failure = (text) => readJsonl(fileWith(text)).collect().catch((error) => error.message);
  expect(await failure('[\n  {"a": 1}\n]')).toContain("which readJson reads");
  expect(await failure('[{"a": 1},\n{"a": 2}]')).toContain("which readJson reads");
  expect(await failure("[1]\n[2")).toMatch(/t\.json:2: the line is not one JSON value \(.*\)$/m);
});

test("both readers accept a custom parser", async () => {
  const parse = (text) => `<${text}>`;
  expect(await readJsonWith(parse, fileWith("[1.0,2]")).collect()).toEqual(["<1.0>", "<2>"]);
  expect(await readJsonlWith(parse, fileWith("1.0\n2")).collect()).toEqual(["<1.0>", "<2>"]);
});

describe.each(RUNTIMES)("under %s", (runtime) => {
  test("an array that is truncated anywhere is refused", async () => {
    const files = truncations(Buffer.from('[{"a":["]\\"é"]}, [1],23]'), "json");
    expect(notRefused(await outcomes(runtime, scratch(), "readJson", files))).toEqual([]);
  });

  test.each(["readJson", "readJsonl"])(
    "%s accepts at most 512 levels of nesting",
    async (source) => {
      const nested = (depth, core = "") => "[".repeat(depth) + core + "]".repeat(depth);
      const texts = [
        nested(512, "9007199254740993"),
        JSON.stringify(`"${"[".repeat(2 ** 20)}`),
        nested(513),
        `[9007199254740993,${nested(511, "{}")}]`,
        nested(100_000, "x"),
        nested(1_000_000),
      ].map((text) => source === "readJson" ? `[${text}]` : text);
      const [most, brackets, ...refused] = Object.values(
        await outcomes(runtime, scratch(), source, { ...texts }),
      );
      expect(most.flat(512)).toEqual(["9007199254740993n"]);
      expect(brackets[0].length).toBe(2 ** 20 + 1);
      for (const message of refused) {
        expect(message).toContain("deeper than the limit of 512 levels");
      }
    },
  );
});

test("Python's bare NaN and infinities are numbers, and stay words inside strings", async () => {
  const file = fileWith('[[NaN, -Infinity, Infinity, "NaN \\" NaN", 9007199254740993]]');
  expect(await readJson(file).collect()).toEqual([[
    NaN,
    -Infinity,
    Infinity,
    'NaN " NaN',
    9007199254740993n,
  ]]);
});
