import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { utimesSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { LruCache } from "../../src/platform/lru_cache.ts";
import { displayPath, KiB, MiB } from "../../src/platform/text.ts";
import { contentRange } from "../../src/storage/http/body.ts";
import { TransientError } from "../../src/storage/http/client.ts";
import { createHttpStore, httpStore } from "../../src/storage/http/http_store.ts";
import { joinLocation, nameOf, pinLocation, toLocation } from "../../src/storage/location.ts";
import { noise } from "../sources/download/mock.ts";
import { SEEDED } from "../support/records.ts";
import { scratchFolders, writeFiles } from "../support/scratch.ts";
import { randomFaults, staticServers } from "../support/static_server.ts";
import { readingContract } from "./contract.ts";

const scratch = scratchFolders();
const serve = staticServers();
const BODY = noise(100_000);
const PAGE = { status: 200, headers: { "content-type": "text/html" }, body: "<!doctype html><p>" };

const root = scratch();
const shared = await serve(root);
let folders = 0;
readingContract(
  httpStore,
  () => `${shared.url}/${folders++}`,
  (location, ...parts) => writeFiles(root, { [new URL(location).pathname]: parts.join("") }),
);

/** A server with one file, and its own store with very short retry delays. */
async function setUp(fault, { body = BODY, name = "file", retryLimits } = {}) {
  const folder = scratch({ [name]: body });
  const server = await serve(folder, fault);
  const store = createHttpStore({ attempts: 4, firstPauseMs: 1, ...retryLimits });
  const url = joinLocation(server.url, name);
  async function read(offset, length, location = url) {
    const target = Buffer.alloc(length);
    return target.subarray(0, await store.read(location, offset, target));
  }
  const replace = (next) => writeFiles(folder, { [name]: next });
  return { folder, server, store, url, read, replace };
}

/** Uses the faults in turn, and then none. */
const inTurn = (...faults) => () => faults.shift();

test("every write and every listing is refused without a request", async () => {
  const { server, store, url } = await setUp();
  for (const verb of ["write", "delete", "copy", "move", "createIfAbsent", "compareAndSwap"]) {
    await expect(store[verb](url, url)).rejects.toThrow("an HTTP URL can only be read");
  }
  await expect(Array.fromAsync(store.list(server.url))).rejects.toThrow("HTTP has no listings");
  expect(server.requests).toEqual([]);
});

test.each([
  ["refuses HEAD", ({ method }) => method === "HEAD" && { status: 405 }],
  ["gives no length", { headers: { "content-length": null } }],
  ["gives no validator", { headers: { etag: null, "last-modified": null } }],
  ["gives its ETag only at times", ({ range }) => range[0] > 0 && { headers: { etag: null } }],
  ["sends short ranges", { maxRange: 7000 }],
  ["ignores ranges", { ignoreRange: true }],
  ["gives neither ranges nor a length", { ignoreRange: true, headers: { "content-length": null } }],
  ["compresses ranges", { gzip: true }],
  ["compresses, and ignores ranges", { gzip: true, ignoreRange: true }],
  ["compresses only long answers", ({ range }) => ({ gzip: range?.[1] !== 0 })],
  ["names an encoding that is none", { headers: { "content-encoding": "utf-8" } }],
  ["calls every file HTML", { headers: { "content-type": "text/html" } }],
  [
    "hides the total",
    ({ range }) => range && { headers: { "content-range": `bytes ${range.join("-")}/*` } },
  ],
])("a server that %s is read correctly", async (_, fault) => {
  const { store, url, read } = await setUp(fault);
  expect(await store.stat(url)).toMatchObject({ kind: "file", size: BODY.length });
  for (const [offset, length] of [[0, BODY.length], [5, 30_000], [99_990, 50], [200_000, 1]]) {
    expect(await read(offset, length)).toEqual(BODY.subarray(offset, offset + length));
  }
});

test("a compressed file that is labelled with its own compression keeps it", async () => {
  const body = gzipSync(BODY);
  const { read } = await setUp({ headers: { "content-encoding": "gzip" } }, { body, name: "a.gz" });
  expect(await read(0, 5000)).toEqual(body.subarray(0, 5000));
});

test("without ranges a small file is fetched once, and a large one only whole", async () => {
  const small = await setUp({ ignoreRange: true });
  for (let at = 0; at < BODY.length; at += KiB) await small.read(at, KiB);
  expect(small.server.requests).toHaveLength(2);

  const body = Buffer.alloc(17 * MiB, "large");
  const large = await setUp({ ignoreRange: true }, { body });
  await expect(large.read(0, KiB)).rejects.toThrow("ignores requests for a range of bytes");
  expect(body.equals(await large.read(0, body.length))).toBe(true);
  large.server.fault = { gzip: true };
  await expect(large.store.stat(large.url)).rejects.toThrow("compresses it with gzip");
});

test("a truncated body resumes at the next byte, and attempts that make progress are not counted", async () => {
  const { server, store, url, read } = await setUp();
  await store.stat(url);
  server.fault = inTurn(...Array(7).fill({ cutAt: 0.3 }));
  expect(await read(10, 90_000)).toEqual(BODY.subarray(10, 90_010));
  const reads = server.requests.slice(1);
  expect(reads).toHaveLength(8);
  for (const [i, { range }] of reads.slice(1).entries()) {
    expect(range[0]).toBeLessThanOrEqual(reads[i].range[0] + reads[i].sent);
    expect(range[1]).toBe(90_009);
  }
});

test.each([
  { drop: true },
  { hang: true },
  { stallAt: 0.5 },
  { status: 408 },
  { status: 429 },
  { status: 502 },
  { ignoreRange: true, cutAt: 0.5 },
  { headers: { "content-range": "bytes 0-999/100000" } },
  { headers: { "content-range": null } },
  { status: 206, body: BODY, headers: { "content-range": "bytes 50-1049/100000" } },
  {
    status: 206,
    body: BODY,
    headers: { "content-range": "bytes 50-1049/100000", "content-length": null },
  },
  { status: 416 },
])("a read recovers from bad response %#", async (fault) => {
  const retryLimits = { connectMs: 300, stallMs: 300 };
  const { server, read } = await setUp(inTurn(undefined, fault), { retryLimits });
  expect(await read(50, 1000)).toEqual(BODY.subarray(50, 1050));
  expect(server.requests.length).toBeGreaterThan(2);
});

test("retries are bounded, and the last failure is reported", async () => {
  const { server, url, read } = await setUp({ status: 503 });
  await expect(read(0, 1)).rejects.toThrow(
    `Cannot read ${url}: the server answered with status 503, in the last of 4 tries`,
  );
  expect(server.requests).toHaveLength(4);
});

test("Retry-After is obeyed, up to the maximum delay", async () => {
  const busy = { status: 429, headers: { "retry-after": "3600" } };
  const { read } = await setUp(inTurn(busy), { retryLimits: { longestPauseMs: 200 } });
  const started = performance.now();
  await read(0, 1);
  expect(performance.now() - started).toBeGreaterThan(190);
});

test("parallel reads through random faults lose and repeat nothing", async () => {
  const { server, read } = await setUp(randomFaults(1, 0.6), { retryLimits: { attempts: 12 } });
  const ranges = fc.sample(fc.tuple(fc.nat(BODY.length), fc.nat(40_000)), SEEDED);
  await Promise.all(Array.from({ length: 16 }, async () => {
    while (ranges.length > 0) {
      const [offset, length] = ranges.pop();
      expect(await read(offset, length)).toEqual(BODY.subarray(offset, offset + length));
    }
  }));
  expect(server.requests.length).toBeGreaterThan(150);
});

test.each([
  ["its ETag", {}, noise(BODY.length, "new")],
  ["its time", { headers: { etag: null } }, noise(BODY.length, "new")],
  ["its size", { headers: { etag: null, "last-modified": null } }, noise(200_000, "new")],
  ["a refused range", {}, noise(300, "new")],
])(
  "a changed file is detected by %s, and fails reads until the next stat",
  async (_, fault, next) => {
    const { folder, store, url, read, replace } = await setUp(fault);
    utimesSync(join(folder, "file"), 1000, 1000);
    await read(0, 10);
    replace(next);
    for (const _ of [1, 2]) await expect(read(500, 10)).rejects.toThrow("it changed on the server");
    await store.stat(url);
    expect(await read(100, 10)).toEqual(next.subarray(100, 110));
  },
);

test("a file that changes while a truncated body is resumed is an error", async () => {
  const { server, read, replace } = await setUp(() => {
    if (server.requests.length === 3) replace(noise(BODY.length, "new"));
    return server.requests.length === 2 && { cutAt: 0.5 };
  });
  await expect(read(0, 50_000)).rejects.toThrow("it changed on the server");
});

test("a pinned location reads only its own version, whatever the store has cached", async () => {
  const { store, url, read, replace } = await setUp();
  const pinned = pinLocation(url, (await httpStore.stat(url)).stamp);
  expect(await read(3, 4, pinned)).toEqual(BODY.subarray(3, 7));
  replace(noise(BODY.length, "new"));
  await store.stat(url);
  await expect(store.stat(pinned)).rejects.toThrow(`${url}: it changed`);
  await expect(read(3, 4, pinned)).rejects.toThrow(`${url}: it changed`);
});

test("the LRU cache is bounded, and keeps recently used entries", () => {
  const recent = new LruCache(5, (text) => text.length);
  for (const key of ["a", "b"]) recent.set(key, "xx");
  recent.get("a");
  recent.set("c", "xx");
  expect(["a", "b", "c"].map((key) => recent.get(key))).toEqual(["xx", undefined, "xx"]);
});

test.each([
  [{ status: 403 }, "access is denied (the server answered with status 403)"],
  [PAGE, "the server sent a web page instead"],
])(
  "refusal %# counts as a missing file only for a dataset's optional files",
  async (missing, reason) => {
    const { server, store, url } = await setUp({ missing }, { name: "seen.labels.txt" });
    const stat = (name) => store.stat(joinLocation(server.url, name));
    for (const name of ["metadata.json", ".shardline/build.json", "label.labels.txt"]) {
      expect(await stat(name)).toBeUndefined();
    }
    await expect(stat("dataset_info.json")).rejects.toThrow(reason);
    await expect(stat("*.csv")).rejects.toThrow("HTTP has no listings");
    await store.stat(url);
    server.fault = missing;
    await expect(store.stat(url)).rejects.toThrow(reason);
  },
);

test("410 means a missing file, 401 never does, and an index page is a folder", async () => {
  const { server, store } = await setUp(inTurn({ status: 410 }, { status: 401 }, PAGE, PAGE));
  expect(await store.stat(`${server.url}/file`)).toBeUndefined();
  await expect(store.stat(`${server.url}/metadata.json`)).rejects.toThrow("Put a login in the URL");
  expect(await store.stat(`${server.url}/data/`)).toMatchObject({ kind: "folder" });
  expect(await store.stat(`${server.url}/page.html`)).toMatchObject({ kind: "file" });
});

test("credentials follow a redirect only within their origin", async () => {
  const { server: other, url, read } = await setUp();
  const first = await serve(scratch(), ({ path }) => ({
    status: 302,
    headers: { location: path === "/a" ? `${first.url}/b` : url },
  }));
  const location = `${first.url.replace("//", "//me:p%40ss@")}/a?token=secret`;
  expect(await read(7, 9, location)).toEqual(BODY.subarray(7, 16));
  expect(new Set(first.requests.map(({ headers }) => headers.authorization)))
    .toEqual(new Set([`Basic ${btoa("me:p@ss")}`]));
  expect(JSON.stringify(other.requests)).not.toMatch(/authorization|secret/);
});

test("any name can be joined to a URL, which keeps its query", async () => {
  const name = "a b/50% #1?é%20.txt";
  const { server, read } = await setUp({}, { name });
  const location = joinLocation(toLocation(`${server.url}/?token=a/b#top`), name);
  expect(await read(0, 3, location)).toEqual(BODY.subarray(0, 3));
  expect(server.requests.at(-1)).toMatchObject({ path: `/${name}`, query: "?token=a/b" });
  expect(nameOf(location)).toBe("50% #1?é%20.txt");
});

test("no secret is shown, even of a URL that is not valid", () => {
  expect(displayPath("https://me:secret@host/a?sig=secret#size=1")).toBe("https://host/a?sig=***");
  for (const password of ["sec/ret", "sec#ret", "sec?ret"]) {
    expect(() => toLocation(`http://me:${password}@host/a`))
      .toThrow('Cannot open "http://host/a": it is not a valid URL');
  }
});

test("a damaged Content-Range is refused, or else is a range from the right byte", () => {
  const damage = fc.tuple(fc.nat(16), fc.nat(3), fc.stringMatching(/^[\d */e.-]{0,20}$/));
  const check = ([at, count, text]) => {
    const header = [..."bytes 50-149/1000"].toSpliced(at, count, text).join("");
    let range;
    try {
      range = contentRange(new Headers({ "content-range": header }), 50);
    } catch (error) {
      return error instanceof TransientError;
    }
    const { start, end, total = end } = range;
    return start === 50 && end > 50 && end <= total && Number.isSafeInteger(total);
  };
  fc.assert(fc.property(damage, check), SEEDED);
});
