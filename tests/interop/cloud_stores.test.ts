// The stores against the emulators. Every request passes a proxy, which a test can make misbehave.

import { afterAll, beforeEach, describe, expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { execFileSync } from "node:child_process";
import { createHash, randomBytes } from "node:crypto";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { pythonWithMoto } from "../../scripts/emulators.ts";
import { MiB } from "../../src/platform/text.ts";
import { pinLocation, storeFor } from "../../src/storage/location.ts";
import { Lock } from "../../src/storage/lock.ts";
import { watchOutages } from "../../src/storage/outage.ts";
import {
  forward,
  get,
  hastyStore,
  mockServers,
  namesIn,
  put,
  runUser,
  s3Error,
  temporaryEnv,
} from "../storage/cloud_mock.ts";
import { storeContract } from "../storage/contract.ts";
import { BOTH_RUNTIMES } from "../support/command.ts";
import { BUCKET, gcsEnv, s3Env, startGcs, startS3 } from "../support/emulators.ts";

const serve = mockServers();
const useEnv = temporaryEnv();
const bytes = (text) => Buffer.from(text);
const LARGE = randomBytes(17 * MiB);
const ODD_NAMES = [
  "a b",
  "a+b",
  "100%",
  "%2F",
  "what?#now",
  "é/ü",
  "x&y=<z>",
  "it's (1)*!",
  "a//b",
  "back\\slash",
  "tab\tbed",
  " padded ",
  "...",
  "\u{1F600}",
  "\uFF21",
].sort();

const isWrite = ({ method }) => method === "PUT" || method === "POST";

async function cloud(scheme, start, envOf) {
  const { url, newFolder, stop } = await start();
  afterAll(stop);
  const faults = [];
  const proxy = await serve((request) => {
    const pass = (changed = request) => forward(url, changed);
    const at = faults.findIndex(({ when }) => when(request));
    return at < 0 ? pass() : faults.splice(at, 1)[0].then(pass, request);
  });
  return {
    scheme,
    url,
    newFolder,
    store: hastyStore(scheme),
    requests: proxy.requests,
    /** Lets `then` answer the next request for which `when` holds. */
    once: (when, then) => void faults.push({ when, then }),
    faults,
    reset() {
      faults.length = proxy.requests.length = 0;
      useEnv(envOf(proxy.url));
    },
  };
}

const gcs = await cloud("gs", startGcs, gcsEnv);
const s3 = await cloud("s3", startS3, s3Env);
const loseAnswer = (pass) => pass().then(() => "reset");

function flipLastByte(pass, request) {
  const body = Buffer.from(request.body);
  body[body.length - 100] ^= 1;
  return pass({ ...request, body });
}

describe.each([["fake-gcs-server", gcs], ["moto", s3]])("%s", (_, cloud) => {
  const { scheme, store, newFolder, once, faults, requests } = cloud;
  const text = async (...where) => String(await get(store, ...where));
  beforeEach(cloud.reset);

  storeContract(storeFor(`${scheme}://${BUCKET}`), newFolder);

  test("a key is taken as it is written", async () => {
    const folder = `${newFolder()}/a b+c%`;
    for (const name of ODD_NAMES) await put(store, `${folder}/${name}`, name);
    await store.move(folder, `${folder}?`);
    expect(await namesIn(store, `${folder}?`)).toEqual(ODD_NAMES);
    for (const name of ODD_NAMES) expect(await text(`${folder}?/${name}`)).toBe(name);
    await store.delete(`${folder}?`);
    expect([await store.stat(folder), await store.stat(`${folder}?`)]).toEqual([]);
  });

  test("a bucket and a prefix are folders, and a neighbour with a longer name is not touched", async () => {
    const folder = newFolder();
    for (const name of ["a/file", "ab"]) await put(store, `${folder}/${name}`, name);
    for (const place of [`${scheme}://${BUCKET}`, folder, `${folder}/a/`]) {
      expect((await store.stat(place)).kind).toBe("folder");
    }
    const [listed] = await Array.fromAsync(store.list(`${folder}/a`));
    expect(listed).toEqual({ name: "file", ...await store.stat(`${folder}/a/file`) });
    await store.delete(`${folder}/a`);
    expect(await namesIn(store, folder)).toEqual(["ab"]);
  });

  test("a console's marker of a folder is no file, and goes with the folder", async () => {
    const folder = newFolder();
    const key = `${folder.split("/").at(-1)}/made/`;
    await (scheme === "s3"
      ? fetch(`${cloud.url}/${BUCKET}/${key}`, { method: "PUT" })
      : fetch(`${cloud.url}/upload/storage/v1/b/${BUCKET}/o?uploadType=media&name=${key}`, {
        method: "POST",
      }));
    expect((await store.stat(`${folder}/made`)).kind).toBe("folder");
    expect(await namesIn(store, folder)).toEqual([]);
    await store.delete(folder);
    expect(await store.stat(folder)).toBeUndefined();
  });

  test("what makes no sense is refused, and harms nothing", async () => {
    const folder = newFolder();
    await put(store, `${folder}/file`, "kept");
    await expect(store.write(`${folder}/file`, { append: true })).rejects.toThrow("Cannot append");
    await expect(store.delete(`${scheme}://${BUCKET}`)).rejects.toThrow("it is a whole bucket");
    await expect(store.move(folder, `${folder}/in`)).rejects.toThrow("cannot go into itself");
    await expect(store.move(`${folder}/no`, `${folder}/file`)).rejects.toThrow("no such file");
    await expect(store.copy(`${folder}/no`, `${folder}/file`)).rejects.toThrow("no such file");
    await store.move(`${folder}/file`, `${folder}/file`);
    expect(await text(`${folder}/file`)).toBe("kept");
    for (const use of [store.stat, (file) => put(store, file), (file) => namesIn(store, file)]) {
      await expect(use(`${scheme}://absent/file`)).rejects.toThrow('there is no bucket "absent"');
    }
  });

  test("over a thousand files are listed in pages, skipped, and deleted in batches", async () => {
    const folder = newFolder();
    const names = Array.from({ length: 2050 }, (_, i) => `many/${1000 + i}`).concat("rest");
    for (const name of names) {
      const key = `${folder.split("/").at(-1)}/${name}`;
      const path = scheme === "s3"
        ? `/${BUCKET}/${key}`
        : `/upload/storage/v1/b/${BUCKET}/o?uploadType=media&name=${key}`;
      await (await fetch(cloud.url + path, { method: scheme === "s3" ? "PUT" : "POST" })).text();
    }
    expect(await namesIn(store, folder)).toEqual(names);
    expect(requests.splice(0)).toHaveLength(3);
    expect(await namesIn(store, folder, (name) => name !== "many")).toEqual(["rest"]);
    expect(requests.splice(0)).toHaveLength(2);
    await store.delete(folder);
    expect(requests).toHaveLength(1 + 3 + (scheme === "s3" ? 3 : 21));
    expect(await store.stat(folder)).toBeUndefined();
  });

  test("a server without batches has its files deleted one by one", async () => {
    const folder = newFolder();
    for (const name of "abc") await put(store, `${folder}/${name}`);
    once(({ method }) => method === "POST", () => ({ status: 501 }));
    await store.delete(folder);
    expect([faults, await namesIn(store, folder)]).toEqual([[], []]);
  });

  test.each([8 * MiB, 8 * MiB + 1, 16 * MiB, LARGE.length])(
    "a file of %d bytes goes in parts, and is not seen before it is closed",
    async (size) => {
      const file = `${newFolder()}/file`;
      const writer = await store.write(file);
      const reused = Buffer.alloc(3 * MiB + 1);
      for (let at = 0; at < size; at += reused.length) {
        await writer.write(reused.subarray(0, LARGE.copy(reused, 0, at, size)));
      }
      expect(await store.stat(file)).toBeUndefined();
      await writer.close();
      expect(Math.max(...requests.map(({ body }) => body.length))).toBeLessThan(8 * MiB + 1000);
      expect((await get(store, file, 0, size + 1)).equals(LARGE.subarray(0, size))).toBe(true);
    },
  );

  test("the next part is filled while one is sent", async () => {
    const file = `${newFolder()}/file`;
    const held = Promise.withResolvers();
    once(({ body }) => body.length === 8 * MiB, (pass) => held.promise.then(() => pass()));
    const writer = await store.write(file);
    await writer.write(LARGE.subarray(0, 16 * MiB));
    held.resolve();
    await writer.close();
    expect((await store.stat(file)).size).toBe(16 * MiB);
  });

  test("an upload that is aborted is cancelled, and the old file stays", async () => {
    const file = `${newFolder()}/file`;
    await put(store, file, "old");
    const writer = await store.write(file);
    await writer.write(LARGE);
    await writer.abort();
    expect(requests.at(-1)).toMatchObject({
      method: "DELETE",
      target: expect.stringMatching(/upload_?id=/i),
    });
    await expect(writer.close()).rejects.toThrow("the write was aborted");
    expect(await text(file)).toBe("old");
  });

  test("a part that cannot be sent fails the write", async () => {
    const file = `${newFolder()}/file`;
    for (let i = 0; i < 4; i++) {
      once(({ body }) => body.length === 8 * MiB, () => ({ status: 503 }));
    }
    await expect(put(store, file, LARGE)).rejects.toThrow(/^Cannot write .*last of 4 tries/);
    expect(await store.stat(file)).toBeUndefined();
  });

  test("throttling and resets cost nothing but time, whichever request they hit", async () => {
    const folder = newFolder();
    const failures = [429, 503, 408, 500, 502].map((status) => ({ status })).concat("reset");
    const seen = new Set();
    const arm = () =>
      once(({ method, target }) => !seen.has(method + target), (_, { method, target }) => {
        seen.add(method + target);
        arm();
        return failures[seen.size % failures.length];
      });
    arm();
    const hadOutage = watchOutages();
    await put(store, `${folder}/a/large`, LARGE);
    await put(store, `${folder}/a/small`, "small");
    await store.move(`${folder}/a`, `${folder}/b`);
    expect(await namesIn(store, folder)).toEqual(["b/large", "b/small"]);
    expect((await get(store, `${folder}/b/large`, 0, 20 * MiB)).equals(LARGE)).toBe(true);
    expect([seen.size > failures.length, hadOutage()]).toEqual([true, false]);
  });

  test("a stall is given up and tried again", async () => {
    const file = `${newFolder()}/file`;
    await put(store, file, "contents");
    once(() => true, () => "stall");
    expect(String(await get(hastyStore(scheme, { connectMs: 1000 }), file))).toBe("contents");
  });

  test("a cut read goes on where it stopped, unless the file has changed", async () => {
    const file = `${newFolder()}/file`;
    const old = LARGE.subarray(0, MiB);
    await put(store, file, old);
    once(() => true, async (pass) => ({ ...await pass(), cut: 500_000 }));
    expect((await get(store, file, 0, MiB)).equals(old)).toBe(true);
    expect(requests.at(-1).headers.range).not.toStartWith("bytes=0-");
    once(() => true, async (pass) => {
      const answer = await pass();
      await put(store, file, Buffer.alloc(MiB, "n"));
      return { ...answer, cut: 500_000 };
    });
    expect((await get(store, file, 0, MiB)).equals(Buffer.alloc(MiB, "n"))).toBe(true);
  });

  test("a pinned location gives one version or fails", async () => {
    const file = `${newFolder()}/a#b`;
    await put(store, file, "one");
    const pinned = pinLocation(file, (await store.stat(file)).stamp);
    expect([await text(pinned), (await store.stat(pinned)).size]).toEqual(["one", 3]);
    await put(store, file, "two");
    for (const use of [text, store.stat]) {
      await expect(use(pinned)).rejects.toThrow(`Cannot read ${file}: it changed in the bucket`);
    }
  });

  test("an upload whose last answer is lost has succeeded", async () => {
    const file = `${newFolder()}/file`;
    const isLast = ({ headers, body }) => "x-goog-hash" in headers || body.includes("<CompleteMul");
    once(isLast, loseAnswer);
    await put(store, file, LARGE);
    expect([faults, (await store.stat(file)).size]).toEqual([[], LARGE.length]);
  });

  test("a winner whose answer is lost still knows that it won", async () => {
    const file = `${newFolder()}/file`;
    once(isWrite, loseAnswer);
    expect(await store.createIfAbsent(file, bytes("one"))).toBe(true);
    once(isWrite, loseAnswer);
    expect(await store.compareAndSwap(file, bytes("one"), bytes("two"))).toBe(true);
    once(({ method }) => method === "DELETE", loseAnswer);
    expect(await store.compareAndSwap(file, bytes("two"))).toBe(true);
    expect([faults, await store.stat(file)]).toEqual([[], undefined]);
  });

  test("a loser with the winner's contents does not think that it won", async () => {
    const file = `${newFolder()}/file`;
    for (
      const attempt of [
        () => store.createIfAbsent(file, bytes("one")),
        () => store.compareAndSwap(file, bytes("one"), bytes("two")),
      ]
    ) {
      let rival;
      once(isWrite, async () => (rival = await attempt(), "reset"));
      expect([await attempt(), rival]).toEqual([false, true]);
    }
  });

  test("a swap goes by the contents, even if they were written again meanwhile", async () => {
    const file = `${newFolder()}/file`;
    await put(store, file, "one");
    once(isWrite, (pass) => put(store, file, "one").then(() => pass()));
    expect(await store.compareAndSwap(file, bytes("one"), bytes("two"))).toBe(true);
    expect(await store.compareAndSwap(file, bytes("one"), bytes("six"))).toBe(false);
  });

  test("a lock in a bucket has one holder at a time", async () => {
    const file = `${newFolder()}/lock`;
    const first = await Lock.acquire(file);
    const waits = Promise.withResolvers();
    const second = Lock.acquire(file, { onWait: waits.resolve });
    await waits.promise;
    expect(await first.renew()).toBe(true);
    await first.release();
    await (await second).release();
    expect(await store.stat(file)).toBeUndefined();
  });

  test.each(BOTH_RUNTIMES)(
    "it works under %s, in threads, with no more than it needs",
    async (runtime) => {
      const found = { names: ["b/empty", "b/large +%"], same: true };
      expect(await runUser(runtime, "use", newFolder())).toEqual([found, found]);
      // Both clouds refuse these without a length.
      expect(requests.filter((one) => isWrite(one) && !one.headers["content-length"])).toEqual([]);
    },
  );
});

describe("Cloud Storage", () => {
  const { store, newFolder, once, faults } = gcs;
  beforeEach(gcs.reset);

  test("a small file that is damaged on its way is sent again", async () => {
    const [file, contents] = [`${newFolder()}/file`, LARGE.subarray(0, 1000)];
    once(isWrite, flipLastByte);
    await put(store, file, contents);
    expect([faults, await get(store, file, 0, 1000)]).toEqual([[], contents]);
  });

  test("a large file that is damaged on its way fails, and is not kept", async () => {
    const file = `${newFolder()}/file`;
    once(({ method }) => method === "PUT", flipLastByte);
    await expect(put(store, file, LARGE)).rejects.toThrow("damaged on the way");
    expect(await store.stat(file)).toBeUndefined();
  });

  test("the rest of a part that the server kept only half of is sent again", async () => {
    const file = `${newFolder()}/file`;
    once(({ method }) => method === "PUT", (pass, request) => {
      const half = { "content-range": `bytes 0-${4 * MiB - 1}/*`, "content-length": 4 * MiB };
      const headers = { ...request.headers, ...half };
      return pass({ ...request, headers, body: request.body.subarray(0, 4 * MiB) });
    });
    await put(store, file, LARGE);
    expect((await get(store, file, 0, 20 * MiB)).equals(LARGE)).toBe(true);
  });

  test("a copy that takes several requests follows its tokens", async () => {
    const folder = newFolder();
    await put(store, `${folder}/one`, "contents");
    for (const [before, rewriteToken] of [[undefined, "a"], ["a", "b"]]) {
      once(
        (request) => isWrite(request) && request.query.rewriteToken === before,
        () => ({ body: { done: false, rewriteToken } }),
      );
    }
    await store.copy(`${folder}/one`, `${folder}/two`);
    expect(gcs.requests.at(-1).query.rewriteToken).toBe("b");
    expect(await namesIn(store, folder)).toEqual(["one", "two"]);
  });

  test.each(BOTH_RUNTIMES)(
    "under %s, an object with Content-Encoding is read as it is stored",
    async (runtime) => {
      const body = gzipSync("some text");
      const query = "uploadType=media&name=text.gz&contentEncoding=gzip";
      await fetch(`${gcs.url}/upload/storage/v1/b/${BUCKET}/o?${query}`, { method: "POST", body });
      expect((await runUser(runtime, "read", `gs://${BUCKET}/text.gz`))[0]).toBe(
        body.toString("hex"),
      );
    },
  );
});

describe("S3", () => {
  const { store, newFolder, once, faults, requests } = s3;
  beforeEach(s3.reset);

  test("botocore signs every kind of request alike, and each body has its MD5 signed", async () => {
    const folder = newFolder();
    for (const name of ODD_NAMES) await store.createIfAbsent(`${folder}/a +/${name}`, bytes(name));
    await store.compareAndSwap(`${folder}/a +/a b`, bytes("a b"), bytes("next"));
    await put(store, `${folder}/a +/large`, LARGE);
    await store.move(`${folder}/a +`, `${folder}/b`);
    await store.delete(folder);
    const script = join(import.meta.dirname, "cloud_signatures.py");
    const input = JSON.stringify(requests.map(({ body: _, ...rest }) => rest));
    expect(requests.map(({ headers }) => headers.authorization.split("Signature=")[1]))
      .toEqual(JSON.parse(execFileSync(pythonWithMoto(), [script], { input })));
    for (const { headers, body } of requests.filter(({ body }) => body.length > 0)) {
      expect(headers["content-md5"]).toBe(createHash("md5").update(body).digest("base64"));
      expect(headers.authorization).toContain("content-md5");
    }
  });

  test.each([
    [200, "InternalError"],
    [200, "SlowDown"],
    [400, "RequestTimeout"],
    [400, "BadDigest"],
    [409, "ConditionalRequestConflict"],
  ])("status %d with the error %s is tried again", async (status, code) => {
    const folder = newFolder();
    const fail = (when) => once(when, () => s3Error(status, code));
    fail(({ headers }) => headers["if-none-match"]);
    fail(({ headers }) => headers["x-amz-copy-source"]);
    fail(({ body }) => body.includes("<CompleteMultipartUpload>"));
    expect(await store.createIfAbsent(`${folder}/one`, bytes("one"))).toBe(true);
    await store.move(`${folder}/one`, `${folder}/two`);
    await put(store, `${folder}/large`, LARGE.subarray(0, 9 * MiB));
    expect([faults, await namesIn(store, folder)]).toEqual([[], ["large", "two"]]);
  });

  test("a copy whose answer holds only spaces has not happened", async () => {
    const folder = newFolder();
    await put(store, `${folder}/one`, "one");
    once(isWrite, () => ({ body: "   " }));
    await store.move(`${folder}/one`, `${folder}/two`);
    expect(await namesIn(store, folder)).toEqual(["two"]);
  });
});
