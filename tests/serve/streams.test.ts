import { expect, spyOn, test } from "bun:test";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { tableFromIPC } from "apache-arrow";
import fc from "fast-check";
import { TEXT_OPTIONS } from "../../src/dataset/read/text_options.ts";
import { MiB } from "../../src/platform/text.ts";
import { openCatalogue } from "../../src/serve/catalogue.ts";
import { errorHandler } from "../../src/serve/errors.ts";
import { StreamBudget } from "../../src/serve/stream_limits.ts";
import { streamRoutes } from "../../src/serve/streams.ts";
import { fileStore } from "../../src/storage/local/file_store.ts";
import { builtIn, upTo } from "../support/datasets.ts";
import { buildInThread } from "../support/in_process.ts";
import { SEEDED } from "../support/records.ts";
import { flipByte, scratchFolders } from "../support/scratch.ts";
import { appOver, buildSample, copyOf, SHARD, textOf } from "./served.ts";

const scratch = scratchFolders();
const BUILT = await buildSample(scratch, { length: 20_000 });
await buildInThread("my_dataset", { dataDir: join(BUILT, "data"), quiet: true });
const { get, json } = await appOver(BUILT);

test("a slice comes in each format, with its type and its number of examples", async () => {
  const fetched = async (format, type) => {
    const response = await get(`/stream/sample?split=train[10%25:20%25]&format=${format}`);
    expect(response.headers.get("content-type")).toStartWith(type);
    expect(response.headers.get("shardline-num-examples")).toBe("3");
    return response;
  };
  const rows = [3, 4, 5].map((n) => ({ label: n % 2, n, text: textOf(n, 20_000) }));
  const lines = (await (await fetched("jsonl", "application/jsonl")).text()).trim().split("\n");
  expect(lines.map((line) => JSON.parse(line))).toEqual(rows);
  const table = tableFromIPC(
    await (await fetched("arrow", "application/vnd.apache.arrow")).bytes(),
  );
  expect(table.toArray().map((row) => ({ ...row, label: Number(row.label) }))).toEqual(rows);
  expect(await (await fetched("csv&columns=n,label", "text/csv")).text())
    .toBe("n,label\n3,1\n4,0\n5,1\n");
});

test("a split may be typed as it is, without escapes", async () => {
  for (const split of ["train[:10%]+test[1:]", "train[:10%25]+%2B+test[1:]"]) {
    expect(await (await get(`/stream/sample?format=csv&columns=n&split=${split}`)).text())
      .toBe("n\n0\n1\n2\n1\n2\n");
  }
});

test("an empty stream is valid, and an endless one has no example count", async () => {
  const empty = tableFromIPC(await (await get("/stream/sample?format=arrow&limit=0")).bytes());
  expect([empty.numRows, empty.numCols]).toEqual([0, 3]);
  expect(await (await get("/stream/sample?split=train[:0]&epochs=inf")).text()).toBe("");
  const endless = await get("/stream/sample?epochs=inf");
  expect([endless.status, endless.headers.has("shardline-num-examples")]).toEqual([200, false]);
  await endless.body.cancel();
});

test("HEAD reads no shard", async () => {
  const read = spyOn(fileStore, "read");
  const shardReads = () => read.mock.calls.filter(([path]) => path.includes("tfrecord")).length;
  try {
    const head = await get("/stream/sample?split=test", {}, "HEAD");
    expect([head.headers.get("shardline-num-examples"), shardReads()]).toEqual(["3", 0]);
    await (await get("/stream/sample?split=test")).text();
    expect(shardReads()).toBeGreaterThan(0);
  } finally {
    read.mockRestore();
  }
});

test.each([
  ["sample?workers=64", `"workers"`],
  ["sample?__proto__=1", `"__proto__"`],
  ["sample?split=dev", `has no split "dev"`],
  ["sample?format=xml", "format must be"],
  ["sample?limit=1&limit=2", `"limit" is given twice`],
  [`sample?split=test${"+all".repeat(100)}`, "at most 100 parts"],
  ["sample?format=arrow&epochs=inf&batch_size=100000", "batch_size may be at most 3,3"],
  ["my_dataset?resize=5000x5000", "resize would make"],
  ["my_dataset?resize=x5000", "resize would make"],
  ["my_dataset?resize=999x999&format=arrow&epochs=inf&batch_size=999", "batch_size may be at most"],
])("a bad or excessive option is refused (%#)", async (query, message) => {
  expect(await json(`/stream/${query}`)).toEqual([400, {
    error: expect.stringContaining(message),
  }]);
});

test("a window is limited by its bytes, and sizes beyond a small dataset are not refused", async () => {
  const large = await appOver(await buildSample(scratch, { count: 3, length: 500_000 }));
  const query = `/stream/sample?split=all${"+all".repeat(99)}&seed=1&block_size=`;
  expect(await large.json(`${query}100`))
    .toEqual([400, { error: expect.stringContaining("window_size may be at most 268") }]);
  expect((await large.get(`${query}10`, {}, "HEAD")).status).toBe(200);
  const whole = await get("/stream/sample?format=arrow&batch_size=9999999&seed=1&block_size=99999");
  expect(tableFromIPC(await whole.bytes()).numRows).toBe(30);
});

test("a damaged query gets a stream or a 400", async () => {
  const values = fc.oneof(
    fc.constantFrom("0", "1", "3", "inf", "9".repeat(15), "arrow", "csv", "n", "2x2", "{}", "null"),
    fc.string(),
  );
  const queries = fc.dictionary(fc.constantFrom(...TEXT_OPTIONS), values, { maxKeys: 3 });
  await fc.assert(
    fc.asyncProperty(queries, async (query) => {
      const response = await get(`/stream/my_dataset?${new URLSearchParams(query)}`);
      await response.body.cancel();
      expect([200, 400]).toContain(response.status);
    }),
    { ...SEEDED, numRuns: 300 },
  );
});

test("streams beyond the budget are refused until one ends, fails or is abandoned", async () => {
  const folder = copyOf(scratch, BUILT);
  flipByte(join(builtIn(folder), SHARD), 100);
  const catalogue = await openCatalogue({ dataDir: join(folder, "data") });
  const routes = streamRoutes(catalogue, undefined, new StreamBudget(24 * MiB));
  const open = () => routes.request("/sample");
  const held = await open();
  for (
    const end of [
      (response) => response.body.cancel(),
      (response) => expect(response.text()).rejects.toThrow("damaged"),
    ]
  ) {
    const second = await open();
    expect([second.status, (await open()).status]).toEqual([200, 503]);
    await end(second);
  }
  for (const _ of upTo(2)) {
    expect(await (await routes.request("/sample?columns=n&limit=1")).json()).toEqual({ n: 0 });
  }
  await held.body.cancel();
});

test("a client that leaves before or after the first chunk frees its share, and is not logged", async () => {
  const catalogue = await openCatalogue({ dataDir: join(copyOf(scratch, BUILT), "data") });
  const logged = [];
  const log = (line) => logged.push(line);
  const routes = streamRoutes(catalogue, log, new StreamBudget(1)).onError(
    errorHandler(catalogue, log),
  );
  for (const waits of [false, true]) {
    const client = new AbortController();
    const answer = routes.request("/sample?epochs=inf&seed=1", { signal: client.signal });
    if (waits) await answer;
    client.abort();
    expect((await answer).status).toBe(waits ? 200 : 500);
    let status = 503;
    while (status === 503) {
      await sleep(5);
      const next = await routes.request("/sample?limit=1");
      await next.text();
      status = next.status;
    }
    expect([status, logged]).toEqual([200, []]);
  }
});

test("damage before the first chunk gets a status, and names no path of the host", async () => {
  const folder = copyOf(scratch, BUILT);
  flipByte(join(builtIn(folder), SHARD), 100);
  const { json, logged } = await appOver(folder);
  for (const format of ["jsonl", "csv", "arrow"]) {
    const [status, { error }] = await json(`/stream/sample?format=${format}&skip=10`);
    expect([status, error]).toEqual([500, expect.stringContaining(` sample/1.0.0/${SHARD}`)]);
  }
  expect(logged).toEqual(upTo(3).map(() => expect.stringContaining(folder)));
});
