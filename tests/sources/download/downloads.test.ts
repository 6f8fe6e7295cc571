import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { statusFailure } from "../../../src/storage/http/client.ts";
import { filesBelow, flipByte, scratchFolders, writeFiles } from "../../support/scratch.ts";
import { cachedIn, lineFor, mockServers, noise, redirect, send, serve, sha256 } from "./mock.ts";
import { withDownloads } from "./with_downloads.ts";

const [scratch, mock] = [scratchFolders(), mockServers()];
const BODY = "the published bytes";
const HTML = { "content-type": "text/html" };
const echo = (response, { url }) => send(url)(response);

/** One URL on a new server, and a new folder. */
async function setUp(replies, { listed, path = "/files/my%20data.bin", files } = {}) {
  const server = await mock(replies);
  const url = server.origin + path;
  const folder = scratch({
    ...listed && { "checksums.tsv": lineFor(url, listed, "my data.bin").replace("\n", "\r\n") },
    ...files,
  });
  const log = [];
  const get = (options) => withDownloads(folder, { log, ...options }, (d) => d.download(url));
  const text = async (options) => (await get(options)).text();
  const checksums = () => fs.readFileSync(join(folder, "checksums.tsv"), "utf8");
  return { server, url, folder, log, get, text, checksums };
}

test("any nesting of URLs gives the same nesting of handles, and a URL is fetched once", async () => {
  const { origin, requests } = await mock(echo);
  const [got, again] = await withDownloads(scratch(), {}, (downloads) =>
    Promise.all([
      downloads.download({
        a: `${origin}/a`,
        more: [[new URL(`${origin}/b`)], { c: `${origin}/a` }, []],
      }),
      downloads.download(`${origin}/b`),
    ]));
  expect(got).toEqual({ a: got.a, more: [[again], { c: got.a }, []] });
  expect([await got.a.text(), await again.text(), requests.length]).toEqual(["/a", "/b", 2]);
});

test.each([[7], [null], ["data.zip"], ["ftp://me:secret@127.0.0.1/a"], [
  "http://me:sec/ret@127.0.0.1/",
]])(
  "%p among the URLs is refused before any is fetched",
  async (bad) => {
    const { origin, requests } = await mock(echo);
    const { message } = await withDownloads(
      scratch(),
      {},
      (d) => d.download([`${origin}/a`, { bad }]),
    )
      .catch((error) => error);
    expect(message).toStartWith("download needs HTTP, HTTPS, gs, s3 or file URLs");
    expect([message.includes("sec"), requests]).toEqual([false, []]);
  },
);

test("downloads run concurrently up to the limit, even across calls", async () => {
  const held = [];
  let most = 0;
  const { origin } = await mock((response) => {
    most = Math.max(most, held.push(response));
    if (held.length === 3) setTimeout(() => held.splice(0).forEach(send("x")), 50);
  });
  await withDownloads(
    scratch(),
    { maxSimultaneousDownloads: 3 },
    (downloads) =>
      Promise.all(
        [..."abc"].map((call) => downloads.download([1, 2, 3].map((n) => `${origin}/${call}${n}`))),
      ),
  );
  expect(most).toBe(3);
});

test("one failure gives one error, keeps what finished, and leaves nothing running", async () => {
  const replies = { "/good": send(BODY), "/bad": send("", {}, 404), "/slow": () => {} };
  const { origin } = await mock((response, { url }) => replies[url](response));
  const folder = scratch();
  const urls = Object.keys(replies).map((path) => origin + path);
  await expect(withDownloads(folder, {}, (d) => d.download(urls))).rejects.toThrow(
    `Cannot download ${origin}/bad: the server answered with status 404\n`,
  );
  expect(cachedIn(folder)).toEqual([expect.stringMatching(/good$/)]);
  expect(filesBelow(folder).filter((path) => path.endsWith("lock"))).toEqual([]);
});

test("a signal stops a download with its reason", async () => {
  const stop = new AbortController();
  const { get } = await setUp(() => stop.abort(new Error("enough")));
  await expect(get({ signal: stop.signal })).rejects.toThrow("enough");
});

test("a download follows redirects and is cached under its own name", async () => {
  const { text, folder } = await setUp([redirect("/moved"), send(BODY), send("asked again")]);
  expect([await text(), await text()]).toEqual([BODY, BODY]);
  expect(cachedIn(folder)).toEqual([expect.stringMatching(/\/my data\.bin$/)]);
});

test("a changed or shortened file is refused with both checksums, and the next try needs no clean-up", async () => {
  const wrongs = [BODY.replace("t", "T"), BODY.slice(0, 5)];
  const { text, url, folder } = await setUp([...wrongs, BODY].map((one) => send(one)), {
    listed: BODY,
  });
  for (const wrong of wrongs) {
    await expect(text()).rejects.toThrow(
      `Cannot download ${url}: its checksum is wrong\n  expected 19 bytes with SHA-256 ${
        sha256(BODY)
      }\n` +
        `  found ${wrong.length} bytes with SHA-256 ${sha256(wrong)}`,
    );
    expect(filesBelow(join(folder, "cache"))).toEqual([]);
  }
  expect(await text()).toBe(BODY);
});

const FORM = '<html><form action="/again"><input type="hidden" name="t" value="1"></form>';
test.each([
  ["status 404", 1, send("", {}, 404)],
  ["status 401", 1, send("", {}, 401)],
  ["status 204", 1, send("", {}, 204)],
  ["status 503, in the last of 6 tries", 6, send("", {}, 503)],
  ["redirects more than 20 times", 21, redirect("/loop")],
  ["not an HTTP URL", 1, redirect(import.meta.url)],
  ["not to a URL", 1, send("", {}, 302)],
  ["a web page instead", 1, send("Quota exceeded", HTML)],
  [
    'a web page ("Sign in") instead',
    1,
    send("\ufeff <!-- x -->\n<!doctype html><title>Sign in</title>"),
  ],
  ["a web page instead", 1, send(gzipSync("<html>"), { "content-encoding": "gzip" })],
  ["a web page instead", 3, send(FORM)],
  ["a web page instead", 1, send(FORM.replace("action", "method=post action"))],
  ["damaged or cut short", 1, send(gzipSync(BODY).subarray(0, 20), { "content-encoding": "gzip" })],
  ['encoded it as "br"', 1, send("x", { "content-encoding": "br" })],
])(
  "a bad response is never cached or registered: %s, after %d requests",
  async (message, count, reply) => {
    const { get, folder, server } = await setUp(reply, { path: "/uc?id=1" });
    const error = await get({ registerChecksums: true }).catch((error) => error);
    expect(error.message).toContain(message);
    expect(error.message).toContain('save it as "uc" in');
    expect([filesBelow(folder), server.requests.length]).toEqual([[], count]);
  },
);

test.each([
  ["/page.html", "<html>a page"],
  ["/folder/", "<html>an index"],
  ["/get.php", "PK\x03\x04 binary"],
  ["/export", "a,b\n1,2\n"],
  ["/api", '{"a": 1}'],
])("HTML from %s is accepted as the file", async (path, body) => {
  expect(await (await setUp(send(body, HTML), { path })).text()).toBe(body);
});

test("a page whose checksum is listed is accepted as the file", async () => {
  expect(await (await setUp(send(FORM, HTML), { listed: FORM })).text()).toBe(FORM);
});

test("a confirmation page during a resumed transfer does not discard the bytes received", async () => {
  const body = noise(100_000);
  const { get, server } = await setUp([
    send(FORM),
    serve(body, { upTo: 60_000 }),
    send(FORM),
    serve(body),
  ]);
  expect(sha256(await (await get()).bytes())).toBe(sha256(body));
  expect(server.requests[3]).toMatchObject({ url: "/again?t=1", range: "bytes=60000-" });
});

test("attempts that make progress do not count toward the retry limit", async () => {
  const body = noise(1000);
  const drops = [1, 2, 3, 4, 5].map((n) => serve(body, { upTo: 100 * n }));
  const { get } = await setUp([...drops, serve(body)]);
  expect(sha256(await (await get({ retryLimits: { attempts: 2 } })).bytes())).toBe(sha256(body));
});

test("Retry-After is obeyed, in seconds or as a date, up to a cap", async () => {
  const date = "Mon, 01 Jan 2024 00:00:00 GMT";
  const pauseFor = (after) =>
    statusFailure({ status: 429, headers: new Headers({ date, "retry-after": after }) }).pauseMs;
  expect(["7", date.replace(":00 ", ":30 "), date.replace("2024", "2023"), "soon"].map(pauseFor))
    .toEqual([7000, 30_000, 0, 0]);
  const { text, log } = await setUp([send("", { "retry-after": "86400" }, 429), send(BODY)]);
  expect(await text({ retryLimits: { longestPauseMs: 200 } })).toBe(BODY);
  expect(log[1]).toEndWith(" in 0.2 s, because the server answered with status 429");
});

test("a cached file is trusted by its stamp, kept if only touched, and fetched again if changed", async () => {
  const { get, text, server, folder } = await setUp(send(BODY), { listed: BODY });
  const { location } = await get();
  fs.utimesSync(location, 1000, 1000);
  expect([await text(), server.requests.length]).toEqual([BODY, 1]);
  flipByte(location, 0);
  fs.utimesSync(location, 1000, 1000);
  expect(await text()).toBe(`4${BODY.slice(1)}`);
  fs.utimesSync(location, 2000, 2000);
  expect([await text(), server.requests.length]).toEqual([BODY, 2]);

  const record = join(dirname(dirname(location)), "record.json");
  for (
    const damaged of ["{", fs.readFileSync(record, "utf8").replace('"version": 1', '"version": 2')]
  ) {
    fs.writeFileSync(record, damaged);
    expect(await text()).toBe(BODY);
  }
  expect([server.requests.length, cachedIn(folder)]).toEqual([4, [location]]);
});

test("datasets share the cache, whatever contents and names they list", async () => {
  const { url, folder, get, server } = await setUp([send("old"), send("new")]);
  const found = [];
  for (const [body, name] of [["old", "a"], ["new", "a"], ["old", "a"], ["old", "b"]]) {
    writeFiles(folder, { "checksums.tsv": lineFor(url, body, name) });
    const file = await get();
    found.push(`${file.name} ${await file.text()}`);
  }
  expect([found, server.requests.length]).toEqual([["a old", "a new", "a old", "b old"], 2]);
});

test("forceRedownload fetches again, and the new file is the one used from then on", async () => {
  const { text } = await setUp([send("old"), send("new"), send("newer")]);
  await text();
  await new Promise((resolve) => setTimeout(resolve, 5));
  expect([await text({ forceRedownload: true }), await text()]).toEqual(["new", "new"]);
});

test.each(["", "mnist/"])("TFDS's copy in %p is used if it is intact", async (subfolder) => {
  for (const [stored, requests] of [[BODY, 0], [BODY.toUpperCase(), 1]]) {
    const { url, folder, text, server } = await setUp(send(BODY));
    const info = {
      urls: [url],
      original_fname: "a.bin",
      url_info: { size: 19, checksum: sha256(BODY) },
    };
    writeFiles(join(folder, "cache", subfolder), {
      "xYz.bin": stored,
      "xYz.bin.INFO": JSON.stringify(info),
      "bad.INFO": "[",
    });
    expect([await text(), server.requests.length]).toEqual([BODY, requests]);
  }
});

test("a manual file is used instead of the network, with a warning if it differs", async () => {
  for (const [manual, warnings] of [[BODY, 0], ["recompressed", 1]]) {
    const files = { "manual/my data.bin": manual };
    const { text, log, server, checksums } = await setUp(echo, { listed: BODY, path: "/x", files });
    expect([await text({ registerChecksums: true }), server.requests]).toEqual([manual, []]);
    expect(log.filter((line) => line.includes("is not the file that was published"))).toHaveLength(
      warnings,
    );
    expect(checksums()).toContain(sha256(BODY));
  }
});

test("a manual file is never used for another URL that ends in its name", async () => {
  const { origin } = await mock((response, { url }) =>
    url.includes("gone") ? response.writeHead(404).end() : send(url)(response)
  );
  const urls = ["train", "test"].map((split) => `${origin}/${split}/a.txt`);
  const texts = (folder, urls) =>
    withDownloads(
      folder,
      {},
      async (d) => Promise.all((await d.download(urls)).map((file) => file.text())),
    );
  const unlisted = scratch({ "manual/a.txt": "by hand" });
  expect(await texts(unlisted, urls)).toEqual(["/train/a.txt", "/test/a.txt"]);
  const lines = lineFor(urls[0], "by hand", "a.txt") + lineFor(urls[1], "/test/a.txt", "a.txt");
  expect(await texts(scratch({ "manual/a.txt": "by hand", "checksums.tsv": lines }), urls))
    .toEqual(["by hand", "/test/a.txt"]);

  const gone = [`${origin}/gone/a.txt`];
  const { message } = await texts(unlisted, gone).catch((error) => error);
  writeFiles(/save it as "a.txt" in (.*) \(/.exec(message)[1], { "a.txt": "as told" });
  expect(await texts(unlisted, gone)).toEqual(["as told"]);
});

test("forced validation refuses a manual file that differs, and a URL without a checksum", async () => {
  const forced = { forceChecksumsValidation: true };
  const big = noise(5_000_000);
  const manual = await setUp(echo, { listed: big, files: { "manual/my data.bin": big } });
  const { location } = await manual.get(forced);
  flipByte(location, 9);
  await expect(manual.get(forced)).rejects.toThrow("is not the file that was published");
  await expect((await setUp(echo)).get(forced)).rejects.toThrow("checksums.tsv does not list it");
});

test("a file URL is used in place, and checked", async () => {
  const folder = scratch({ "a b.txt": BODY });
  const url = pathToFileURL(join(folder, "a b.txt"));
  const get = (options = {}) => withDownloads(folder, options, (d) => d.download(url));
  expect((await get({ registerChecksums: true })).location).toBe(join(folder, "a b.txt"));
  writeFiles(folder, { "a b.txt": "edited" });
  await expect(get()).rejects.toThrow("its checksum is wrong");
});

test("registering sorts, keeps other lines, leaves passwords out, and moves no file", async () => {
  const { origin, port } = await mock(echo);
  const kept = lineFor(`${origin}/m`, "of another config");
  const folder = scratch({ "checksums.tsv": `${kept}# a comment\n` });
  const get = (path, options) =>
    withDownloads(folder, options, (d) => d.download(`http://me:secret@127.0.0.1:${port}${path}`));
  const both = (options) => Promise.all([get("/z", options), get("/a", options)]);
  const files = await both({ registerChecksums: true, forceChecksumsValidation: true });
  expect(fs.readFileSync(join(folder, "checksums.tsv"), "utf8")).toBe(
    `# a comment\n${lineFor(`${origin}/a`, "/a", "a")}${kept}${lineFor(`${origin}/z`, "/z", "z")}`,
  );
  expect(await both({ forceChecksumsValidation: true })).toEqual(files);
  expect(filesBelow(folder).filter((path) => fs.readFileSync(path).includes("secret"))).toEqual([]);
});

test("registering replaces a line, but not for a shorter file or a page", async () => {
  const [page, next] = [`<html>${BODY}`, `${BODY}, revised`];
  const replies = [BODY.slice(0, 5), page, next].map((body) => send(body));
  const { get, url, checksums, log } = await setUp(replies, { listed: BODY });
  await expect(get({ registerChecksums: true })).rejects.toThrow("delete its line");
  await expect(get({ registerChecksums: true })).rejects.toThrow("a web page");
  expect(checksums()).toContain(sha256(BODY));
  await get({ registerChecksums: true });
  expect(checksums()).toBe(lineFor(url, next, "my data.bin"));
  expect(log.join()).toContain("Registering a new checksum");
});

test("a body far longer than the listed file is not read to its end", async () => {
  const chunk = Buffer.alloc(1 << 20);
  const sendEndlessly = (response) =>
    response.write(chunk, (error) => error || response.destroyed || sendEndlessly(response));
  const { get, folder } = await setUp(sendEndlessly, { listed: BODY });
  await expect(get()).rejects.toThrow("sent over 64 MiB, but checksums.tsv lists 19 bytes");
  expect(filesBelow(join(folder, "cache"))).toEqual([]);
});
