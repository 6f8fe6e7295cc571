import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { getRequestListener } from "@hono/node-server";
import type { Hono } from "hono";
import { codeOf, messageOf, ShardlineError } from "../base/errors.ts";

export interface Listener {
  /** With the port that was taken, and no slash at the end. */
  url: string;
  /** Cuts the open connections too. */
  close(): Promise<void>;
}

const REASONS: Record<string, string> = {
  EADDRINUSE: "the port is in use. Choose another with --port, or any free one with --port 0",
  EACCES: "permission is denied. Choose a port above 1023 with --port",
  EADDRNOTAVAIL: "this machine has no such address. Choose another with --host",
};

export async function listen(
  app: Hono,
  { host, port }: { host: string; port: number },
): Promise<Listener> {
  const server = createServer(getRequestListener(app.fetch, { overrideGlobalObjects: false }));
  const name = host.includes(":") ? `[${host}]` : host;
  await new Promise<void>((resolve, reject) => {
    server.once("error", reject).listen(port, host, resolve);
  }).catch((error: unknown) => {
    const reason = REASONS[String(codeOf(error))] ?? messageOf(error);
    throw new ShardlineError(`Cannot listen on ${name}:${port}: ${reason}`);
  });
  return {
    url: `http://${name}:${(server.address() as AddressInfo).port}`,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}
