import { afterAll, expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { createServer } from "node:net";
import fc from "fast-check";
import { PlainHttp } from "../../../runners/cluster/worker/plain_http.ts";
import { SEEDED } from "../../support/records.ts";

/** Answers each request with `script.pieces`, and then closes if `script.closes`. */
let script;
const sockets = [];
const server = createServer({ noDelay: true }, (socket) => {
  sockets.push(socket);
  socket.on("error", () => {}).on("data", async () => {
    const { pieces, closes } = script;
    for (const piece of pieces) await Bun.sleep(socket.write(piece) ? 1 : 5);
    if (closes) socket.end();
  });
});
await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
afterAll(() => (server.close(), sockets.forEach((socket) => socket.destroy())));
const url = `http://127.0.0.1:${server.address().port}/`;

async function ask(client, pieces, closes = false, signal = new AbortController().signal) {
  script = { pieces, closes };
  const [head, body] = [[], []];
  const isSimple = await client.exchange({
    method: "GET",
    url,
    headers: {},
    signal,
    onHead(status, header) {
      head.push(status, header("X-Word"));
      return (piece) => body.push(Buffer.from(piece));
    },
  });
  return isSimple && [...head, Buffer.concat(body).toString("latin1")];
}

const ANSWER = "HTTP/1.1 200 OK\r\nx-word:  a:b \r\nContent-Length: 9\r\n\r\none\r\n\r\nto";
const WHOLE = [200, "a:b", "one\r\n\r\nto"];

test("a response may be split anywhere, and all responses share one connection", async () => {
  const [client, before] = [new PlainHttp(new URL(url)), sockets.length];
  for (let at = 1; at < ANSWER.length; at++) {
    expect(await ask(client, [ANSWER.slice(0, at), ANSWER.slice(at)])).toEqual(WHOLE);
  }
  expect(sockets.length).toBe(before + 1);
});

test.each([
  "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\nContent-Length: 1\r\n\r\n0\r\n\r\n",
  "HTTP/1.1 200 OK\r\n\r\nuntil the end",
  "HTTP/1.1 100 Continue\r\nContent-Length: 0\r\n\r\n",
  "HTTP/1.0 200 OK\r\nContent-Length: 0\r\n\r\n",
  "x".repeat(20_000),
])("response %# falls back to fetch", async (answer) => {
  expect(await ask(new PlainHttp(new URL(url)), [answer])).toBe(false);
});

test("a truncated or aborted response fails, and does not affect later ones", async () => {
  const client = new PlainHttp(new URL(url));
  await expect(ask(client, [ANSWER.slice(0, -1)], true)).rejects.toThrow("was closed");
  await expect(ask(client, [ANSWER.slice(0, -1)], false, AbortSignal.timeout(20))).rejects
    .toThrow();
  expect(await ask(client, [ANSWER])).toEqual(WHOLE);
});

test("a damaged response gives no more than its declared length, and never hangs", async () => {
  await fc.assert(
    fc.asyncProperty(fc.nat(ANSWER.length - 1), fc.nat(255), async (at, byte) => {
      const bytes = Buffer.from(ANSWER).fill(byte, at, at + 1);
      const answer = await ask(new PlainHttp(new URL(url)), [bytes], true).catch(() => false);
      const length = /Content-Length:\s*(\d+)/i.exec(bytes.toString("latin1"))?.[1];
      expect([undefined, Number(length)]).toContain(answer[2]?.length);
    }),
    SEEDED,
  );
});
