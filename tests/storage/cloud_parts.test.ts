// The pieces of the cloud stores that need no emulator.

import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import fc from "fast-check";
import { GiB, MiB } from "../../src/platform/text.ts";
import { crc32c } from "../../src/storage/cloud/crc32c.ts";
import { listFiles } from "../../src/storage/cloud/listing.ts";
import { parsePage as parseGcsPage } from "../../src/storage/gcs/gcs.ts";
import { TransientError } from "../../src/storage/http/client.ts";
import { createHttpStore } from "../../src/storage/http/http_store.ts";
import { watchOutages } from "../../src/storage/outage.ts";
import { parsePage as parseS3Page, S3 } from "../../src/storage/s3/s3.ts";
import { parseXml } from "../../src/storage/s3/s3_xml.ts";
import { gcsEnv, s3Env } from "../support/emulators.ts";
import { SEEDED } from "../support/records.ts";
import { get, hastyStore, mockServers, namesIn, s3Error, temporaryEnv } from "./cloud_mock.ts";

const serve = mockServers();
const useEnv = temporaryEnv();

test("an incremental checksum equals that of the whole input", () => {
  expect(crc32c(Buffer.from("123456789"))).toBe(0xe3069283);
  const bytes = Uint8Array.from({ length: 600_001 }, (_, i) => i * i >> 3);
  const byByte = bytes.reduce((crc, _, i) => crc32c(bytes.subarray(i, i + 1), crc), 0);
  for (const cut of [0, 1, 3, 4, 262_145, 599_998, 600_001]) {
    expect(crc32c(bytes.subarray(cut), crc32c(bytes.subarray(0, cut)))).toBe(byByte);
  }
});

test("a listing matches a disk's, whatever the names, the pages and the rejected folders", async () => {
  const part = fc.string({
    unit: fc.constantFrom("a", ".", "0", "\uFF21", "\u{1F600}", "\u{10FFFF}"),
    minLength: 1,
    maxLength: 2,
  });
  const name = fc.array(part, { minLength: 1, maxLength: 3 }).map((parts) => parts.join("/"));
  const byBytes = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));
  const names = fc.uniqueArray(name, { maxLength: 60, size: "max" });
  await fc.assert(
    fc.asyncProperty(names, fc.array(part), fc.nat(5), async (all, refused, more) => {
      const keys = all.map((name) => `top/${name}`).sort(byBytes);
      function list({ from = "", token }) {
        const rest = keys.filter((key) => byBytes(key, token ?? from) > 0);
        const objects = rest.slice(0, more + 1).map((key) => ({ key }));
        return { objects, token: rest.length > more + 1 ? rest[more] : undefined };
      }
      const asked = [];
      const accept = (name, kind) => (asked.push(kind + name), !refused.includes(name));
      const files = listFiles({ list }, (attempt) => attempt(), { key: "top" }, accept);
      expect((await Array.fromAsync(files)).map(({ name }) => name))
        .toEqual(all.filter((name) => !refused.includes(name.split("/")[0])).sort());
      expect(new Set(asked).size).toBe(asked.length);
    }),
    SEEDED,
  );
});

test.each([
  [
    "Cloud Storage",
    parseGcsPage,
    '{"items":[{"name":"a b+","size":"12","generation":"7"}],"nextPageToken":"t"}',
  ],
  [
    "S3",
    (text) => parseS3Page(parseXml(text)),
    '\n <?xml version="1.0"?><ListBucketResult><EncodingType>url</EncodingType>' +
    "<Contents><Key>a+b%2B</Key><Size>12</Size><ETag>&quot;7&quot;</ETag></Contents>" +
    "<IsTruncated>true</IsTruncated><NextContinuationToken>t</NextContinuationToken>" +
    "</ListBucketResult>",
  ],
])("a damaged page of %s is retried or still parses as a page", (_, parse, intact) => {
  expect(parse(intact)).toEqual({ objects: [{ key: "a b+", size: 12, stamp: "7" }], token: "t" });
  const at = fc.nat(intact.length - 1);
  fc.assert(
    fc.property(at, fc.nat(20), fc.string({ maxLength: 3 }), (start, length, filler) => {
      expect(() => parse(intact.slice(0, start))).toThrow(TransientError);
      let page;
      try {
        page = parse(intact.slice(0, start) + filler + intact.slice(start + length));
      } catch (error) {
        return void expect(error).toBeInstanceOf(TransientError);
      }
      for (const { key, size } of page.objects) {
        expect([typeof key, Number.isSafeInteger(size)]).toEqual(["string", true]);
      }
    }),
    { ...SEEDED, numRuns: 500 },
  );
});

test("S3's ten thousand parts hold over 2 TiB, and each is small relative to the bytes before it", () => {
  let total = 0;
  for (let index = 0; index < 10_000; index++) {
    const size = S3.prototype.partSize(index);
    expect(size >= 5 * MiB && size <= Math.max(8 * MiB, total / 500)).toBe(true);
    total += size;
  }
  expect([total > 2048 * GiB, S3.prototype.partSize(10_000)]).toEqual([true, undefined]);
});

/** An S3 whose every object has `size` bytes, and which copies ranges unless `failure` is given. */
async function hugeS3(size, failure) {
  const { url, requests } = await serve(({ method, query }) => {
    if (method === "HEAD") return { headers: { "content-length": size, etag: '"v1"' } };
    if ("uploads" in query) return { body: "<Result><UploadId>id</UploadId></Result>" };
    if (query.partNumber === "3" && failure) return failure;
    return { body: `<Result><ETag>tag-${query.partNumber}</ETag></Result>` };
  });
  useEnv(s3Env(url));
  return requests;
}

test("S3 copies over 5 GiB in ranges of one version", async () => {
  const requests = await hugeS3(6 * GiB + 1);
  await hastyStore("s3").copy("s3://bucket/a b", "s3://other/c");
  const parts = requests.filter(({ query }) => query.partNumber)
    .sort((a, b) => a.query.partNumber - b.query.partNumber);
  const indices = [0, 1, 2, 3, 4, 5, 6];
  expect(parts.map(({ headers }) => headers)).toMatchObject(indices.map((i) => ({
    "x-amz-copy-source": "/bucket/a%20b",
    "x-amz-copy-source-if-match": '"v1"',
    "x-amz-copy-source-range": `bytes=${i * GiB}-${Math.min((i + 1) * GiB - 1, 6 * GiB)}`,
  })));
  expect(String(requests.at(-1).body).match(/tag-\d/g)).toEqual(indices.map((i) => `tag-${i + 1}`));
});

test("a move whose copy fails cancels the upload and keeps the source", async () => {
  const requests = await hugeS3(6 * GiB, s3Error(412, "PreconditionFailed"));
  await expect(hastyStore("s3").move("s3://bucket/a", "s3://bucket/b"))
    .rejects.toThrow(
      "Cannot move s3://bucket/a to s3://bucket/b: the server answered with status 412",
    );
  expect(requests.filter(({ method }) => method === "DELETE").map(({ target }) => target))
    .toEqual(["/bucket/b?uploadId=id"]);
});

test("a listing of the wrong folder deletes nothing, and a listing that loops is abandoned", async () => {
  const stranger = { name: "other/file", size: "1", generation: "1" };
  const { url, requests } = await serve(({ query }) => ({
    body: query.prefix === "a/" ? { items: [stranger] } : { nextPageToken: "same" },
  }));
  useEnv(gcsEnv(url));
  await expect(hastyStore("gs").delete("gs://bucket/a")).rejects.toThrow("of another folder");
  expect(requests.filter(({ method }) => method === "POST")).toEqual([]);
  await expect(namesIn(hastyStore("gs"), "gs://bucket/b")).rejects.toThrow("the same page again");
});

test.each(["gs", "s3", "http"])(
  "%s: losing the server or the credentials is an outage, but a missing file is not",
  async (scheme) => {
    for (const [status, isOutage] of [[404, false], [503, true], [401, true]]) {
      const { url } = await serve(() => ({ status }));
      useEnv({ ...gcsEnv(url), ...s3Env(url) });
      const hadOutage = watchOutages();
      const reading = scheme === "http"
        ? get(createHttpStore({ attempts: 2, firstPauseMs: 1 }), `${url}/file`)
        : get(hastyStore(scheme), `${scheme}://bucket/file`);
      await expect(reading).rejects.toThrow("Cannot read ");
      expect([status, hadOutage()]).toEqual([status, isOutage]);
    }
  },
);

test("an endpoint that is not a URL is reported", async () => {
  useEnv({ ...gcsEnv("not one"), ...s3Env("localhost:9000") });
  await expect(get(hastyStore("gs"), "gs://bucket/a")).rejects.toThrow(
    "STORAGE_EMULATOR_HOST must",
  );
  await expect(get(hastyStore("s3"), "s3://bucket/a")).rejects.toThrow("AWS_ENDPOINT_URL_S3 must");
});
