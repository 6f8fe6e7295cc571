import { expect, test } from "bun:test";
import { join } from "node:path";
import * as fs from "node:fs";
import fc from "fast-check";
import { convertFormat } from "../../src/mod.ts";
import { parseRange } from "../../src/serve/range.ts";
import { builtIn } from "../support/datasets.ts";
import { SEEDED } from "../support/records.ts";
import { scratchFolders, writeFiles } from "../support/scratch.ts";
import { appOver, buildSample, copyOf, FILES, SHARD } from "./served.ts";

const scratch = scratchFolders();
const BUILT = await buildSample(scratch, { length: 60_000 });
const BYTES = fs.readFileSync(join(builtIn(BUILT), SHARD));
const SIZE = BYTES.length;
const PATH = `${FILES}/${SHARD}`;
const { get } = await appOver(BUILT);

test("GET and HEAD give the same headers, and no file can be mistaken for a web page", async () => {
  const [whole, head] = [await get(PATH), await get(PATH, {}, "HEAD")];
  expect(BYTES.equals(await whole.bytes())).toBe(true);
  expect([head.status, [...head.headers], await head.text()]).toEqual([
    200,
    [...whole.headers],
    "",
  ]);
  expect(Object.fromEntries(head.headers)).toMatchObject({
    "content-length": String(SIZE),
    "content-type": "application/octet-stream",
    "x-content-type-options": "nosniff",
    "accept-ranges": "bytes",
    "etag": expect.stringMatching(/^"\w+"$/),
  });
  expect((await get(`${FILES}/label.labels.txt`)).headers.get("content-type"))
    .toStartWith("text/plain");
  expect((await get(PATH, {}, "PUT")).status).toBe(405);
});

test.each([
  ["bytes=0-0", 0, 1],
  ["bytes=5-300000", 5, 300_001],
  ["bytes=500000-", 500_000, SIZE],
  ["bytes=-7", SIZE - 7, SIZE],
  ["bytes=-99999999", 0, SIZE],
  [`bytes=9-${"9".repeat(400)}`, 9, SIZE],
])("a range gives its bytes (%#)", async (range, start, end) => {
  const response = await get(PATH, { range });
  expect([response.status, response.headers.get("content-range")])
    .toEqual([206, `bytes ${start}-${end - 1}/${SIZE}`]);
  expect(BYTES.subarray(start, end).equals(await response.bytes())).toBe(true);
});

test("a range past the end is refused, and a malformed or multiple one gives the whole file", async () => {
  for (const range of [`bytes=${SIZE}-`, "bytes=-0"]) {
    const response = await get(PATH, { range });
    expect([response.status, response.headers.get("content-range"), await response.json()])
      .toEqual([416, `bytes */${SIZE}`, { error: expect.stringContaining("lies outside") }]);
  }
  for (const range of ["bytes=0-1,4-5", "bytes=5-2", "bytes=-", "lines=1-2"]) {
    const response = await get(PATH, { range });
    expect([response.status, (await response.bytes()).length]).toEqual([200, SIZE]);
  }
});

test("no Range header leads outside its file", () => {
  const piece = fc.oneof(fc.constantFrom("-", "-", ",", " ", "1e9", "."), fc.nat(99), fc.string());
  const headers = fc.array(piece, { maxLength: 4 }).map((pieces) => `bytes=${pieces.join("")}`);
  const property = fc.property(headers, fc.nat(60), (header, size) => {
    const range = parseRange(header, size);
    if (typeof range !== "object") return true;
    const { start, end } = range;
    return [start, end].every(Number.isInteger) && 0 <= start && start < end && end <= size;
  });
  fc.assert(property, { ...SEEDED, numRuns: 2000 });
});

test("conditional requests use the ETag, which changes when the file is replaced", async () => {
  const folder = copyOf(scratch, BUILT);
  const { get } = await appOver(folder);
  const etag = (await get(PATH, {}, "HEAD")).headers.get("etag");
  const statuses = () =>
    Promise.all([
      { "if-none-match": `"x", ${etag}` },
      { "if-none-match": `W/${etag}` },
      { "if-none-match": "*" },
      { "if-match": `"x", ${etag}` },
      { "if-match": `W/${etag}` },
      { "if-match": "*" },
      { "if-range": etag, range: "bytes=1-2" },
      { "if-range": `W/${etag}`, range: "bytes=1-2" },
    ].map(async (headers) => (await get(PATH, headers)).status));
  expect(await statuses()).toEqual([304, 304, 304, 200, 412, 200, 206, 200]);
  fs.utimesSync(join(builtIn(folder), SHARD), 1, 1);
  expect(await statuses()).toEqual([200, 200, 304, 412, 412, 200, 200, 200]);
});

test("a file that is replaced while it is sent fails, and is not spliced", async () => {
  const folder = copyOf(scratch, BUILT);
  const response = await (await appOver(folder)).get(PATH);
  fs.writeFileSync(join(builtIn(folder), SHARD), new Uint8Array(SIZE + 1));
  await expect(response.bytes()).rejects.toThrow("it changed while it was sent");
});

test("the shards of an added format are served too", async () => {
  const folder = copyOf(scratch, BUILT);
  const { get } = await appOver(folder);
  const path = PATH.replace("tfrecord", "parquet");
  expect((await get(path)).status).toBe(404);
  await convertFormat(builtIn(folder), { outFileFormat: "parquet", quiet: true, workers: 1 });
  expect(await (await get(path, { range: "bytes=-4" })).text()).toBe("PAR1");
});

test("nothing but a dataset's own files is served, however it is asked for", async () => {
  const folder = copyOf(scratch, BUILT);
  const strays = ["notes.txt", "index.html", ".shardline/rejects.jsonl", "../s", "../../../s"];
  writeFiles(builtIn(folder), Object.fromEntries(strays.map((name) => [name, "SECRET"])));
  fs.cpSync(builtIn(BUILT), join(folder, "private/1.0.0"), { recursive: true });
  const { get } = await appOver(folder);
  const outside = join(folder, "private/1.0.0");
  const references = [outside, `file://${outside}`, "../private", "..", "sample/..", "sam\0ple"];
  for (
    const path of [
      ...[
        ...strays,
        ...strays.map(encodeURIComponent),
        "%2e%2e/%2e%2e/%2e%2e/s",
        "%252e%252e%252fs",
        "..%5Cs",
        "..\\s",
        "features.json%00",
        "features.json/",
        "%2Ffeatures.json",
        "%",
        ".shardline",
        "",
      ].map((file) => `${FILES}/${file}`),
      "/files/..%2Fprivate/1.0.0/features.json",
      "/files/%00/1.0.0/features.json",
      `/files/${"a".repeat(5000)}/1.0.0/features.json`,
      `/files/${outside}/features.json`,
      ...references.flatMap((text) => [text, encodeURIComponent(text)])
        .filter((text) => !/(^|\/)\.\.$/.test(text))
        .flatMap((text) => [`/api/datasets/${text}`, `/stream/${text}`]),
    ]
  ) {
    const response = await get(path);
    expect([path, response.status, Object.keys(await response.json())])
      .toEqual([path, 404, ["error"]]);
  }
});

test.each([
  SHARD,
  `.shardline/${SHARD}.offsets`,
  ".shardline",
  "label.labels.txt",
  "features.json",
])(
  "a link from %s to the outside is followed by no route",
  async (name) => {
    const folder = copyOf(scratch, BUILT);
    const running = await appOver(folder);
    expect((await running.get("/api/datasets/sample")).status).toBe(200);
    // Its path has the dataset's path as a prefix.
    const outside = `${builtIn(folder)}-outside`;
    fs.renameSync(join(builtIn(folder), name), outside);
    fs.symlinkSync(outside, join(builtIn(folder), name));
    const refusal = { error: expect.stringContaining("a link leads out of the dataset") };
    for (const { get, json } of [running, await appOver(folder)]) {
      const file = name === ".shardline" ? ".shardline/build.json" : name;
      expect((await get(`${FILES}/${file}`)).ok).toBe(false);
      expect(await json("/stream/sample")).toEqual([500, refusal]);
      expect((await json("/api/datasets"))[1]).toMatchObject({
        datasets: [],
        unreadable: [refusal],
      });
    }
  },
);

test("links to a data directory or a dataset, within one, or beside its files do no harm", async () => {
  const real = copyOf(scratch, BUILT);
  fs.renameSync(join(builtIn(real), SHARD), join(builtIn(real), "moved"));
  fs.symlinkSync("moved", join(builtIn(real), SHARD));
  fs.symlinkSync(join(real, "sample.ts"), join(builtIn(real), "source"));
  for (const path of ["data", "data/sample", "data/sample/1.0.0"]) {
    const folder = scratch();
    fs.mkdirSync(join(folder, path, ".."), { recursive: true });
    fs.symlinkSync(join(real, path), join(folder, path));
    const { get } = await appOver(folder);
    expect(BYTES.equals(await (await get(PATH)).bytes())).toBe(true);
    expect((await get("/api/datasets/sample")).status).toBe(200);
    expect((await get(`${FILES}/source`)).status).toBe(404);
  }
});
