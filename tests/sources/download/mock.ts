import { afterAll } from "bun:test";
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { join } from "node:path";
import { filesBelow } from "../../support/scratch.ts";

export const sha256 = (bytes) => createHash("sha256").update(bytes).digest("hex");

/** A line of checksums.tsv. */
export const lineFor = (url, body, name = "") =>
  `${url}\t${Buffer.byteLength(body)}\t${sha256(body)}\t${name}\n`;

/** Bytes in which no stretch repeats. */
export const noise = (size, seed = "") =>
  createHash("shake128", { outputLength: size }).update(seed).digest();

/** The complete files in the cache of `withDownloads`. */
export const cachedIn = (folder) =>
  filesBelow(join(folder, "cache")).filter((path) => /\/[\da-f]{16}\/[^/]+$/.test(path));

/**
 * Call once in a test file. Returns a function that starts a loopback server, which uses its
 * replies in turn and then repeats the last.
 */
export function mockServers() {
  const servers = [];
  afterAll(() => servers.forEach((server) => server.close().closeAllConnections()));
  return async (replies, tls) => {
    const mock = { requests: [], replies: [replies].flat() };
    const answer = (request, response) => {
      mock.requests.push({ url: request.url, ...request.headers });
      (mock.replies.length > 1 ? mock.replies.shift() : mock.replies[0])(response, request);
    };
    const server = tls ? createTlsServer(tls, answer) : createServer(answer);
    servers.push(server.listen(0, "127.0.0.1"));
    await once(server, "listening");
    const { port } = server.address();
    return Object.assign(mock, { port, origin: `http${tls ? "s" : ""}://127.0.0.1:${port}` });
  };
}

export const send = (body, headers = {}, status = 200) => (response) =>
  response.writeHead(status, { "content-length": Buffer.byteLength(body), ...headers }).end(body);

export const redirect = (location, headers) => send("", { location, ...headers }, 302);

/** Serves ranges, unless told not to. At byte `upTo` it drops the connection, or with `hang` waits. */
export function serve(body, { ranges = true, ifRange = true, upTo, hang, headers } = {}) {
  headers ??= { etag: `"${sha256(body).slice(0, 8)}"` };
  return (response, { headers: asked }) => {
    const current = !ifRange || [undefined, ...Object.values(headers)].includes(asked["if-range"]);
    const start = ranges && current && asked.range ? parseInt(asked.range.slice(6)) : 0;
    if (start >= body.length) {
      return send("", { "content-range": `bytes */${body.length}` }, 416)(response);
    }
    response.writeHead(start ? 206 : 200, {
      "content-length": body.length - start,
      ...start && { "content-range": `bytes ${start}-${body.length - 1}/${body.length}` },
      ...headers,
    });
    if (upTo === undefined) return response.end(body.subarray(start));
    // A client's `fetch` may discard the bytes that it has not delivered when the connection
    // breaks.
    const drop = () => hang || setTimeout(() => response.socket?.end(), 200);
    response.write(body.subarray(start, upTo), drop);
  };
}
