// What depends on a runtime's `fetch` runs under each.

import { describe, expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { once } from "node:events";
import { readFileSync, statSync } from "node:fs";
import { connect, createServer } from "node:net";
import { basename, join } from "node:path";
import { deflateSync, gzipSync } from "node:zlib";
import { launcher, RUNTIMES, startProgram, until, works } from "../../support/command.ts";
import { filesBelow, scratchFolders } from "../../support/scratch.ts";
import { cachedIn, lineFor, mockServers, noise, redirect, send, serve, sha256 } from "./mock.ts";

const [scratch, mock] = [scratchFolders(), mockServers()];
const BIG = noise(5_000_000);
const CUT = 3_000_000;
const NEAR_CUT = expect.stringMatching(/^bytes=[23]\d{6}-$/);
const HTML = { "content-type": "text/html; charset=utf-8" };
const NO_PROXIES = Object.fromEntries(
  ["http", "https", "all", "no"].flatMap((kind) => [`${kind}_proxy`, `${kind}_proxy`.toUpperCase()])
    .map((name) => [name, undefined]),
);

const certificates = scratch();
const [keyFile, certFile] = ["key.pem", "cert.pem"].map((name) => join(certificates, name));
const hasOpenssl = works(
  ..."openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=mock -days 2".split(" "),
  ...["-addext", "subjectAltName=IP:127.0.0.1", "-addext", "basicConstraints=CA:FALSE"],
  ...["-keyout", keyFile, "-out", certFile],
);

describe.each(RUNTIMES)("under %s", (runtime) => {
  function start(url, { folder = scratch(), env, ...options } = {}) {
    const script = launcher(runtime, join(import.meta.dirname, "with_downloads.ts"));
    return startProgram([...script, JSON.stringify([url, options])], folder, {
      ...NO_PROXIES,
      ...env,
    });
  }
  async function get(url, options) {
    const { stdout, stderr } = await start(url, options).done;
    expect(stderr).toBe("");
    const outcome = JSON.parse(stdout);
    const bytes = outcome.location && readFileSync(outcome.location);
    return { ...outcome, ...bytes && { text: String(bytes.subarray(0, 99)), hash: sha256(bytes) } };
  }
  const listing = (url, body) => scratch({ "checksums.tsv": lineFor(url, body) });
  const partialSize = (folder) =>
    filesBelow(folder).filter((path) => path.endsWith("/partial")).map((path) =>
      statSync(path).size
    )[0];

  test("a transfer that is dropped at 60% resumes from there", async () => {
    const server = await mock([serve(BIG, { upTo: CUT }), serve(BIG)]);
    const folder = scratch();
    const { hash, log } = await get(`${server.origin}/big.bin`, { folder });
    expect(hash).toBe(sha256(BIG));
    expect(server.requests).toHaveLength(2);
    expect(server.requests[1]).toMatchObject({
      range: NEAR_CUT,
      "if-range": `"${sha256(BIG).slice(0, 8)}"`,
    });
    expect(log[1]).toMatch(/only [\d,]+ of 5,000,000 bytes arrived/);
    expect(filesBelow(folder).map((path) => basename(path)).sort()).toEqual([
      "big.bin",
      "record.json",
    ]);
  });

  const OTHER = noise(5_000_000, "other");
  test.each([
    ["the server has no ranges", serve(BIG, { ranges: false }), BIG],
    ["the file has changed", serve(OTHER), OTHER],
    ["the file has changed and If-Range is ignored", serve(OTHER, { ifRange: false }), OTHER],
    ["the file has shrunk", serve(OTHER.subarray(0, 9), { ifRange: false }), OTHER.subarray(0, 9)],
  ])("a dropped transfer starts again if %s", async (_, second, body) => {
    const server = await mock([serve(BIG, { upTo: CUT }), second]);
    expect((await get(`${server.origin}/big.bin`)).hash).toBe(sha256(body));
  });

  test("without a validator, a transfer resumes only if a checksum can verify the result", async () => {
    const replies = () => [serve(OTHER, { upTo: CUT, headers: {} }), serve(BIG, { headers: {} })];
    const [unlisted, listed] = [await mock(replies()), await mock(replies())];
    expect((await get(`${unlisted.origin}/a`)).hash).toBe(sha256(BIG));
    const url = `${listed.origin}/a`;
    expect((await get(url, { folder: listing(url, BIG) })).hash).toBe(sha256(BIG));
    expect([unlisted, listed].map(({ requests }) => requests.map(({ range }) => range))).toEqual([
      [undefined, undefined],
      [undefined, NEAR_CUT, undefined],
    ]);
  });

  test("after a kill, the lock is taken over and the transfer resumes", async () => {
    const headers = { etag: 'W/"weak"', "last-modified": "Mon, 01 Jan 2024 00:00:00 GMT" };
    const server = await mock([
      serve(BIG, { upTo: CUT, hang: true, headers }),
      serve(BIG, { headers }),
    ]);
    const [url, folder] = [`${server.origin}/big.bin`, scratch()];
    const { child, done } = start(url, { folder });
    await until(() => server.requests.length > 0 && partialSize(folder) === CUT);
    child.kill("SIGKILL");
    await done;
    expect(cachedIn(folder)).toEqual([]);
    expect((await get(url, { folder })).hash).toBe(sha256(BIG));
    expect(server.requests[1]).toMatchObject({
      range: `bytes=${CUT}-`,
      "if-range": headers["last-modified"],
    });
  });

  test("two processes fetch a URL once", async () => {
    let finish;
    const server = await mock((response) => finish = () => send("shared")(response));
    const [url, folder] = [`${server.origin}/a.txt`, scratch()];
    const both = Promise.all([get(url, { folder }), get(url, { folder })]);
    await until(() => finish);
    setTimeout(finish, 500);
    const [first, second] = await both;
    expect([first.text, second.location]).toEqual(["shared", first.location]);
    expect(server.requests).toHaveLength(1);
  });

  test.each([
    ["never answers", () => {}, "the server did not answer for 0.3 s"],
    ["stalls", serve(BIG, { upTo: 9, hang: true, ranges: false }), "nothing arrived for 0.3 s"],
    ["always drops", serve(BIG, { upTo: 5000, ranges: false }), " of 5,000,000 bytes arrived"],
    ["drops a body of unknown length", (r) => r.write("start", () => r.socket.end()), "failed"],
  ])("a server that %s fails the download, and nothing is cached", async (_, reply, message) => {
    const [server, folder] = [await mock(reply), scratch()];
    const retryLimits = { attempts: 2, connectMs: 300, stallMs: 300 };
    const { error } = await get(`${server.origin}/a.bin`, { folder, retryLimits });
    expect(error).toContain(message);
    expect(error).toMatch(/^ShardlineError: .* in the last of 2 tries\n.* save it as "a.bin"/);
    expect(cachedIn(folder)).toEqual([]);
  });

  const TEXT = "the published text";
  const GZ = gzipSync(TEXT);
  test.each([
    ["a.gz", "gzip", GZ, GZ],
    ["a.gz", "gzip", gzipSync(GZ), GZ],
    ["a.txt", "gzip", GZ, TEXT],
    ["a.txt", "deflate", deflateSync(TEXT), TEXT],
    ["a.txt", "utf-8", TEXT, TEXT],
    ["a.txt", "gzip", TEXT, TEXT],
  ])(
    "%s with the Content-Encoding %s is the published file (%#)",
    async (name, encoding, sent, file) => {
      const url = `${(await mock(send(sent, { "content-encoding": encoding }))).origin}/${name}`;
      for (const folder of [scratch(), listing(url, file)]) {
        expect((await get(url, { folder })).hash).toBe(sha256(file));
      }
    },
  );

  test("a confirmation form is followed with its hidden fields and its cookie", async () => {
    const page = `<!DOCTYPE html><title>Too large to scan</title>
      <form action="/search"><input type=hidden name=lang value=en><input name="q"></form>
      <form id="download-form" action="/get?old=1" method="get"><input type="submit" value="Go"/>
      <input type="hidden" name="id" value="7"><input value='t&amp;1' name=confirm type=hidden></form>`;
    const server = await mock((response, { url, headers }) =>
      url === "/get?id=7&confirm=t%261" && headers.cookie === "warned=yes"
        ? send("the archive", { "content-disposition": 'attachment; filename="../pets.zip"' })(
          response,
        )
        : send(page, { ...HTML, "set-cookie": "warned=yes; Path=/; HttpOnly" })(response)
    );
    const folder = scratch();
    expect((await get(`${server.origin}/uc?id=7`, { folder })).text).toBe("the archive");
    expect(cachedIn(folder)).toEqual([expect.stringMatching(/\/pets\.zip$/)]);
  });

  test("a password and cookies go only to their own origin, and no message shows a secret", async () => {
    const other = await mock(send("", {}, 403));
    const home = await mock([
      redirect("/next", { "set-cookie": "session=secret3" }),
      redirect(`${other.origin}/file?signature=secret4`),
    ]);
    const url = `http://me:secret%401@127.0.0.1:${home.port}/a.zip?id=7&token=secret2`;
    const folder = scratch();
    const outcome = await get(url, { folder });
    const authorization = `Basic ${Buffer.from("me:secret@1").toString("base64")}`;
    expect(home.requests[1]).toMatchObject({ authorization, cookie: "session=secret3" });
    expect(JSON.stringify(other.requests)).not.toMatch(/authorization|cookie/);
    expect(outcome.error).toContain(`${home.origin}/a.zip?id=7&token=***: the server answered`);
    home.replies = [(response) => response.socket.destroy()];
    expect(JSON.stringify([outcome, await get(url, { folder })])).not.toContain("secret");
  });

  test("HTTP_PROXY is used, unless NO_PROXY names the host", async () => {
    const [server, proxy] = [await mock(send("direct")), await mock(send("by proxy"))];
    const url = `${server.origin}/a.txt`;
    for (const name of ["HTTP_PROXY", "http_proxy"]) {
      expect((await get(url, { env: { [name]: proxy.origin } })).text).toBe("by proxy");
    }
    expect(proxy.requests[0].url).toBe(url);
    const env = { HTTP_PROXY: proxy.origin, NO_PROXY: "localhost,127.0.0.1" };
    expect((await get(url, { env })).text).toBe("direct");
  });

  test.skipIf(!hasOpenssl)(
    "HTTPS_PROXY tunnels, and an unknown certificate is refused at once",
    async () => {
      const tls = { key: readFileSync(keyFile), cert: readFileSync(certFile) };
      const server = await mock(send("secure"), tls);
      const tunnels = [];
      const proxy = createServer((client) =>
        client.on("error", () => {}).once("data", (request) => {
          tunnels.push(String(request).split(" HTTP")[0]);
          client.write("HTTP/1.1 200 OK\r\n\r\n");
          client.pipe(connect(server.port, "127.0.0.1").on("error", () => {})).pipe(client);
        })
      ).listen(0, "127.0.0.1").unref();
      await once(proxy, "listening");
      const url = `${server.origin}/a.txt`;
      const HTTPS_PROXY = `http://127.0.0.1:${proxy.address().port}`;
      const env = { HTTPS_PROXY, DENO_CERT: certFile, NODE_EXTRA_CA_CERTS: certFile };
      expect((await get(url, { env })).text).toBe("secure");
      expect(tunnels).toEqual([`CONNECT 127.0.0.1:${server.port}`]);
      proxy.close();
      const { error, log } = await get(url);
      expect([error, log.length]).toEqual([expect.stringMatching(/certificate/i), 1]);
    },
  );
});
