import { afterAll } from "bun:test";
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { readFileSync, statSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { gzipSync } from "node:zlib";

/**
 * Call once in a test file. It gives `serve(folder, fault?)`, which starts a static file server on
 * loopback and gives `{ url, requests, fault }`.
 *
 * `requests` logs `{ method, path, query, headers, range, port, status, sent }`. `range` is
 * `[first, last]`, `port` tells connections apart, and `sent` counts the bytes of the body.
 *
 * `fault` may be replaced at any time. It is an object with some of the fields below, or a function,
 * perhaps async, from a request as it is logged to such an object or to nothing.
 *
 * - `status`, `body`: answer so, whatever the file.
 * - `headers`: add these, and leave out those that are `null`.
 * - `missing`: the fault for a file that is not there. By default `{ status: 404 }`.
 * - `drop`, `hang`: close the connection without an answer, or never answer.
 * - `cutAt`, `stallAt`: close the connection, or fall silent, after this fraction of the body.
 * - `ignoreRange`: send the whole file with status 200.
 * - `maxRange`: send at most this many bytes of a range.
 * - `gzip`: compress the file, and count ranges in the compressed bytes.
 */
export function staticServers() {
  const servers = [];
  afterAll(() => servers.forEach((server) => server.close().closeAllConnections()));
  return async (folder, fault = {}) => {
    const mock = { requests: [], fault };
    const server = createServer(async ({ method, url, headers, socket }, response) => {
      const { pathname, search: query } = new URL(url, mock.url);
      const range = /^bytes=(\d+)-(\d*)$/.exec(headers.range ?? "")?.slice(1)
        .map((digits) => digits ? Number(digits) : Infinity);
      const path = decodeURIComponent(pathname);
      const request = { method, path, query, headers, range, port: socket.remotePort };
      mock.requests.push(request);
      const chosen = (typeof mock.fault === "function" ? await mock.fault(request) : mock.fault) ||
        {};
      if (chosen.drop) socket.destroy();
      else if (!chosen.hang) send(response, request, answerFor(folder, request, chosen), chosen);
    });
    servers.push(server.listen(0, "127.0.0.1"));
    await once(server, "listening");
    return Object.assign(mock, { url: `http://127.0.0.1:${server.address().port}` });
  };
}

const largeFiles = new Map();

/** A file's bytes and their ETag. A large one is kept, since tests ask for thousands of ranges. */
function load(file, { ino, size, mtimeMs, ctimeMs }) {
  const key = `${file} ${ino} ${size} ${mtimeMs} ${ctimeMs}`;
  if (largeFiles.has(key)) return largeFiles.get(key);
  const plain = readFileSync(file);
  const etag = `"${createHash("md5").update(plain).update(String(mtimeMs)).digest("hex")}"`;
  if (size > 1e6) largeFiles.set(key, { plain, etag });
  return { plain, etag };
}

function answerFor(folder, { path, range }, fault) {
  if (fault.status) return fault;
  const file = join(folder, join("/", path));
  const stats = statSync(file, { throwIfNoEntry: false });
  if (!stats?.isFile()) return fault.missing ?? { status: 404, body: "Not found" };
  const { plain, etag } = load(file, stats);
  const body = fault.gzip ? gzipSync(plain) : plain;
  const headers = {
    etag,
    "last-modified": stats.mtime.toUTCString(),
    ...fault.gzip && { "content-encoding": "gzip" },
  };
  if (!range || fault.ignoreRange) return { status: 200, headers, body };
  const [start, last] = range;
  if (start >= body.length) {
    return { status: 416, headers: { "content-range": `bytes */${body.length}` } };
  }
  const end = Math.min(last + 1, body.length, start + (fault.maxRange ?? Infinity));
  headers["content-range"] = `bytes ${start}-${end - 1}/${body.length}`;
  return { status: 206, headers, body: body.subarray(start, end) };
}

function send(response, request, { status, headers, body = "" }, fault) {
  const bytes = Buffer.from(body);
  const all = Object.entries({ "content-length": bytes.length, ...headers, ...fault.headers });
  response.writeHead(status, Object.fromEntries(all.filter(([, value]) => value !== null)));
  const part = bytes.subarray(0, Math.floor(bytes.length * (fault.cutAt ?? fault.stallAt ?? 1)));
  Object.assign(request, { status, sent: part.length });
  // Headers that go first keep the runtime from adding a length of its own.
  if (fault.headers?.["content-length"] === null) response.flushHeaders();
  if (part.length === bytes.length) return response.end(bytes);
  response.flushHeaders();
  response.write(part);
  // A client's `fetch` may throw away what it has not handed on when the connection breaks.
  if (fault.cutAt !== undefined) setTimeout(() => response.socket?.destroy(), 10);
}

/** A `fault` that spoils about `rate` of all requests, in ways that a retry gets past. */
export function randomFaults(seed, rate = 0.25) {
  const asked = new Map();
  return ({ path, range }) => {
    // The choice does not depend on the order in which parallel requests arrive.
    const key = `${seed} ${path} ${range}`;
    const count = asked.set(key, (asked.get(key) ?? 0) + 1).get(key);
    const [chance, kind, place] = createHash("md5").update(`${key} ${count}`).digest();
    // Every fourth try gets through, so no seed can exhaust a client's patience.
    if (chance / 256 >= rate || count % 4 === 0) return undefined;
    const cut = { cutAt: place / 256 };
    return [cut, cut, cut, { drop: true }, { status: 503 }, { maxRange: 1 + place }][kind % 6];
  };
}
