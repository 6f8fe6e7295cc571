// HTTP/1.1 for answers that have a Content-Length, on a socket that reads into one buffer. Deno's
// `fetch` allocates and copies so much that it takes three times the processor time for each byte.

import { Buffer } from "node:buffer";
import { connect, type Socket } from "node:net";
import { KiB } from "../../../src/platform/text.ts";
import { bareHost } from "../../../src/platform/urls.ts";
import type { Exchange } from "./exchange.ts";

const READ_BYTES = 512 * KiB;
const LONGEST_HEAD = 16 * KiB;

interface Line {
  socket: Socket;
  /** Of the exchange at hand. */
  reader?: { read(bytes: Buffer): void; fail(error: unknown): void };
}

/** Keeps its connections to one server open. */
export class PlainHttp {
  readonly #server: URL;
  readonly #idle = new Set<Line>();

  constructor(server: URL) {
    this.#server = server;
  }

  #take(): Line {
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
    const line: Line = { socket };
    const end = (error: unknown): void => {
      this.#idle.delete(line);
      socket.destroy();
      line.reader?.fail(error);
    };
    const closed = (): void => end(new Error("the connection was closed"));
    socket.on("error", end).on("end", closed).on("close", closed);
    return line;
  }

  /** Returns `false`, without having used it, for an answer that is not of the simple kind. */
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
    let answer: { take(piece: Uint8Array): void; left: number; isReusable: boolean } | undefined;
    function read(bytes: Buffer): void {
      if (!answer) {
        const before = start.length;
        start += bytes.toString("latin1", 0, LONGEST_HEAD);
        const length = start.indexOf("\r\n\r\n");
        if (length < 0 && start.length < LONGEST_HEAD) return;
        const head = length < 0 ? undefined : parseHead(start.slice(0, length));
        if (!head) return (end(false), resolve(false));
        const { status, fields } = head;
        answer = {
          take: onHead(status, (name) => fields.get(name.toLowerCase())),
          left: Number(fields.get("content-length")),
          // A refusal can come before the request has been read.
          isReusable: status === 200 && !/close/i.test(fields.get("connection") ?? ""),
        };
        bytes = bytes.subarray(length + 4 - before);
      }
      answer.take(bytes.subarray(0, answer.left));
      if ((answer.left -= bytes.length) > 0) return;
      end(answer.isReusable && answer.left === 0);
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
