// An HTTP/1.1 client for responses that have a Content-Length, on a socket that reads into one
// reused buffer. Deno's `fetch` allocates and copies so much that it uses three times the CPU time
// per byte.

import { Buffer } from "node:buffer";
import { connect, type Socket } from "node:net";
import { KiB } from "../../../src/platform/text.ts";
import { bareHost } from "../../../src/platform/urls.ts";
import type { Exchange } from "./exchange.ts";

const READ_BYTES = 512 * KiB;
const MAX_HEAD_BYTES = 16 * KiB;

interface Connection {
  socket: Socket;
  /** The handler for the request in progress. */
  reader?: { read(bytes: Buffer): void; fail(error: unknown): void };
}

/** A client for one server, with a pool of keep-alive connections. */
export class PlainHttp {
  readonly #server: URL;
  readonly #idle = new Set<Connection>();

  constructor(server: URL) {
    this.#server = server;
  }

  #take(): Connection {
    const [idle] = this.#idle;
    if (idle && this.#idle.delete(idle)) return idle;
    const buffer = Buffer.allocUnsafeSlow(READ_BYTES);
    const socket = connect({
      host: bareHost(this.#server),
      port: Number(this.#server.port || 80),
      noDelay: true,
      onread: {
        buffer,
        callback(count) {
          if (line.reader) line.reader.read(buffer.subarray(0, count));
          else socket.destroy();
          return true;
        },
      },
    });
    const line: Connection = { socket };
    const end = (error: unknown): void => {
      this.#idle.delete(line);
      socket.destroy();
      line.reader?.fail(error);
    };
    const closed = (): void => end(new Error("the connection was closed"));
    socket.on("error", end).on("end", closed).on("close", closed);
    return line;
  }

  /**
   * Returns `false`, without calling `onHead`, if this client cannot handle the response, for
   * example a chunked one.
   */
  exchange({ method, url, headers, body, signal, onHead }: Exchange): Promise<boolean> {
    const { promise, resolve, reject } = Promise.withResolvers<boolean>();
    const line = this.#take();
    const end = (isReusable: boolean): void => {
      line.reader = undefined;
      signal.removeEventListener("abort", abort);
      if (isReusable) this.#idle.add(line);
      else line.socket.destroy();
    };
    const fail = (error: unknown): void => (end(false), reject(error));
    const abort = (): void => fail(signal.reason);
    signal.addEventListener("abort", abort);

    let start = "";
    let response: { take(chunk: Uint8Array): void; left: number; isReusable: boolean } | undefined;
    function read(bytes: Buffer): void {
      if (!response) {
        const before = start.length;
        start += bytes.toString("latin1", 0, MAX_HEAD_BYTES);
        const length = start.indexOf("\r\n\r\n");
        if (length < 0 && start.length < MAX_HEAD_BYTES) return;
        const head = length < 0 ? undefined : parseHead(start.slice(0, length));
        if (!head) return (end(false), resolve(false));
        const { status, fields } = head;
        response = {
          take: onHead(status, (name) => fields.get(name.toLowerCase())),
          left: Number(fields.get("content-length")),
          // An error response can arrive before the server has read the whole request.
          isReusable: status === 200 && !/close/i.test(fields.get("connection") ?? ""),
        };
        bytes = bytes.subarray(length + 4 - before);
      }
      response.take(bytes.subarray(0, response.left));
      if ((response.left -= bytes.length) > 0) return;
      end(response.isReusable && response.left === 0);
      resolve(true);
    }
    line.reader = {
      fail,
      read(bytes) {
        try {
          read(bytes);
        } catch (error) {
          fail(error);
        }
      },
    };

    const { pathname, search, host } = new URL(url);
    const fields = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`).join("");
    line.socket.cork();
    line.socket.write(`${method} ${pathname}${search} HTTP/1.1\r\nHost: ${host}\r\n${fields}\r\n`);
    if (body?.length) line.socket.write(body);
    line.socket.uncork();
    return promise;
  }
}

function parseHead(text: string): { status: number; fields: Map<string, string> } | undefined {
  const [first, ...lines] = text.split("\r\n");
  const status = Number(/^HTTP\/1\.1 ([2-5]\d\d)\b/.exec(first!)?.[1]);
  const fields = new Map(lines.map((line) => {
    const colon = line.indexOf(":");
    return [line.slice(0, colon).toLowerCase(), line.slice(colon + 1).trim()];
  }));
  const hasLength = /^\d{1,15}$/.test(fields.get("content-length") ?? "");
  return status && hasLength && !fields.has("transfer-encoding") ? { status, fields } : undefined;
}
