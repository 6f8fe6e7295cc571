import { afterAll, expect, test } from "bun:test";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { createDownloads } from "../../src/download/downloads.ts";
import { filesBelow, scratchFolders } from "../support/scratch.ts";

const scratch = scratchFolders();
const BODY = "the published bytes";
const sha256 = (text) => createHash("sha256").update(text).digest("hex");

/** How the server answers the next requests. */
let replies = [];
const server = createServer((_, response) => replies.shift()(response)).listen(0, "127.0.0.1");
await once(server, "listening");
afterAll(() => server.close());
const url = `http://127.0.0.1:${server.address().port}/files/my%20data.bin`;
const send = (body) => (response) => response.end(body);

function setUp({ known = true, manual, forceChecksums = false } = {}) {
  const folder = scratch({
    ...known && { "checksums.tsv": `${url}\t${BODY.length}\t${sha256(BODY)}\tmy data.bin\r\n` },
    ...manual && { "manual/my data.bin": manual },
  });
  const [downloadDir, manualDir, checksumsFile] = ["cache", "manual", "checksums.tsv"].map((name) =>
    join(folder, name)
  );
  const warnings = [];
  const downloads = createDownloads(
    { ask: (_, compute) => compute() },
    { downloadDir, manualDir, checksumsFile, forceChecksums },
    { say() {}, warn: (message) => warnings.push(message) },
  );
  return {
    text: async () => (await downloads.download(url)).text(),
    warnings,
    cached: () => filesBelow(downloadDir),
  };
}

test("a download follows redirects and is cached under its own name", async () => {
  const { text, cached } = setUp({ known: false });
  replies = [
    (response) => response.writeHead(302, { location: "/moved" }).end(),
    send(BODY),
    send("asked again"),
  ];
  expect([await text(), await text()]).toEqual([BODY, BODY]);
  expect(cached()).toEqual([expect.stringMatching(/\/my data\.bin$/)]);
});

test("a changed or shortened file is refused with both checksums, and the next try needs no clean-up", async () => {
  const { text, cached } = setUp();
  for (const wrong of [BODY.toUpperCase(), BODY.slice(0, 5)]) {
    replies = [send(wrong)];
    await expect(text()).rejects.toThrow(
      `Cannot download ${url}: its checksum is wrong\n  expected 19 bytes with SHA-256 ${
        sha256(BODY)
      }\n` +
        `  found ${wrong.length} bytes with SHA-256 ${sha256(wrong)}`,
    );
    expect(cached()).toEqual([]);
  }
  replies = [send(BODY)];
  expect(await text()).toBe(BODY);
});

test.each([
  ["status 404", (response) => response.writeHead(404).end()],
  [
    "a web page instead of the file",
    (response) => response.writeHead(200, { "content-type": "text/html" }).end("<form>"),
  ],
  [
    "Cannot download",
    (response) =>
      response.writeHead(200, { "content-length": 99 }).write("short", () => response.destroy()),
  ],
])("without a checksum, a bad answer is still never cached: %s", async (message, reply) => {
  const { text, cached } = setUp({ known: false });
  replies = [reply];
  const error = await text().catch((error) => error);
  expect(error.message).toContain(message);
  expect(error.message).toContain('save it as "my data.bin" in');
  expect(cached()).toEqual([]);
});

test("a manual file is used instead of the network, with a warning if it differs", async () => {
  replies = [];
  const [same, other] = [setUp({ manual: BODY }), setUp({ manual: "recompressed" })];
  expect([await same.text(), same.warnings]).toEqual([BODY, []]);
  expect([await other.text(), other.warnings]).toEqual(["recompressed", [
    expect.stringContaining("is not the file that was published"),
  ]]);
});

test("forced validation refuses a manual file that differs, and a URL without a checksum", async () => {
  await expect(setUp({ manual: "recompressed", forceChecksums: true }).text()).rejects.toThrow(
    "is not the file that was published",
  );
  await expect(setUp({ known: false, forceChecksums: true }).text()).rejects.toThrow(
    "checksums.tsv does not list it",
  );
});
