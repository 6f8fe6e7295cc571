// One server for every runtime, on node:http. Bun.serve drops the Content-Length of a streamed
// body, and Deno.serve ends a failed one with an ordinary close.

import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo, Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import { getRequestListener, type HttpBindings } from "@hono/node-server";
import { RESPONSE_ALREADY_SENT } from "@hono/node-server/utils/response";
import type { Hono } from "hono";
import { codeOf, messageOf, ShardlineError } from "../errors.ts";

/** What an app finds in `c.env`. */
export interface Connection {
  /**
   * Ends the connection with a TCP reset. After an ordinary close, Python's urllib and any client
   * of HTTP/1.0 would take half a body for the whole.
   */
  reset(): void;
  /**
   * Reads the request's body into `body`, whose size is the Content-Length. Fails if the client
   * disconnects.
   */
  receive(body: Uint8Array): Promise<void>;
  /**
   * Responds with status 200 and only these headers. `body` can be reused once it has resolved.
   * This and `receive` take half the time of going through a `Request` and a `Response`.
   */
  send(headers: Record<string, string>, body: Uint8Array): Promise<Response>;
}

export interface Listener {
  /** The server's URL, with the port that was bound and no trailing slash. */
  url: string;
  /** Stops the server, and resets the connections whose responses are unfinished. */
  close(): Promise<void>;
}

const REASONS: Record<string, string> = {
  EADDRINUSE: "the port is in use. Choose another with --port, or any free one with --port 0",
  EACCES: "permission is denied. Choose a port above 1023 with --port",
  EADDRNOTAVAIL: "this machine has no such address. Choose another with --host",
};

export async function listen(
  app: Pick<Hono, "fetch">,
  { host, port, tls }: { host: string; port: number; tls?: { cert: string; key: string } },
): Promise<Listener> {
  const unfinished = new Set<Connection>();
  const answer = getRequestListener((request, bindings) => {
    const { incoming, outgoing } = bindings as HttpBindings;
    const connection = connectionOf(incoming, outgoing);
    unfinished.add(connection);
    outgoing.once("close", () => unfinished.delete(connection));
    return app.fetch(request, connection);
  }, { overrideGlobalObjects: false });
  // A client may pause for as long as it likes. TCP keep-alive probes detect those that are gone.
  const options = { keepAlive: true, keepAliveInitialDelay: 60_000 };
  const server = tls
    ? (await import("node:https")).createServer({ ...options, ...tls }, answer)
    : createServer(options, answer);
  const name = host.includes(":") ? `[${host}]` : host;
  await new Promise<void>((resolve, reject) => {
    server.once("error", reject).listen({ port, host, backlog: 4096 }, resolve);
  }).catch((error: unknown) => {
    const reason = REASONS[String(codeOf(error))] ?? messageOf(error);
    throw new ShardlineError(`Cannot listen on ${name}:${port}: ${reason}`);
  });
  return {
    url: `${tls ? "https" : "http"}://${name}:${(server.address() as AddressInfo).port}`,
    close: () =>
      new Promise((resolve) => {
        for (const connection of unfinished) connection.reset();
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}

function connectionOf(incoming: IncomingMessage, outgoing: ServerResponse): Connection {
  const { socket } = incoming;
  return {
    reset: () => reset(socket),
    receive: (body) =>
      new Promise((resolve, reject) => {
        let filled = 0;
        const left = (): void => reject(new Error("The client disconnected"));
        if (incoming.destroyed) left();
        incoming.on("data", (piece) => body.set(piece, (filled += piece.length) - piece.length)).on(
          "end",
          resolve,
        )
          .on("error", reject).on("close", () => incoming.complete || left());
      }),
    send: (headers, body) =>
      new Promise((resolve) => {
        // Hono adds headers to the response that it is given, so create a new one each time.
        const sent = (): void => resolve(new Response(null, RESPONSE_ALREADY_SENT));
        if (socket.destroyed) return sent();
        outgoing.once("close", sent).writeHead(200, headers).end(body);
      }),
  };
}

function reset(socket: Socket): void {
  // A TLS socket cannot be reset, but TLS lets the client detect truncation anyway.
  if ((socket as Partial<TLSSocket>).encrypted) socket.destroy();
  else if (!socket.destroyed) socket.resetAndDestroy();
}
