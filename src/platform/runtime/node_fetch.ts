// A `fetch` on node:http. Node's own `fetch` always decompresses the body, accepts no custom
// certificate, and ignores the proxy environment variables.

import http from "node:http";
import https from "node:https";
import process from "node:process";

const WITHOUT_BODY = [204, 205, 304];

const agents = new Map<string, http.Agent>();

function responseOf(message: http.IncomingMessage): Response {
  const status = message.statusCode!;
  const headers = Object.entries(message.headersDistinct)
    .flatMap(([name, values = []]) => values.map((value): [string, string] => [name, value]));
  if (!WITHOUT_BODY.includes(status)) {
    return new Response(ReadableStream.from(message), { status, headers });
  }
  message.resume();
  return new Response(null, { status, headers });
}

/** The request body must be bytes. Redirects are returned, not followed. */
export function nodeFetch(url: string, init: RequestInit, ca?: string): Promise<Response> {
  const isSecure = url.startsWith("https:");
  const { Agent, request } = isSecure ? https : http;
  const key = `${isSecure} ${ca}`;
  if (!agents.has(key)) agents.set(key, new Agent({ keepAlive: true, ca, proxyEnv: process.env }));
  const options = {
    method: init.method,
    headers: Object.fromEntries(new Headers(init.headers)),
    signal: init.signal ?? undefined,
    agent: agents.get(key),
  };
  return new Promise<http.IncomingMessage>((resolve, reject) => {
    request(url, options, resolve).on("error", reject).end(init.body ?? undefined);
  }).then(responseOf);
}
