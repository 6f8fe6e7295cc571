// Loopback servers that stand in for a cloud, or proxy an emulator and inject faults.

import { afterAll, afterEach, expect } from "bun:test";
import { Buffer } from "node:buffer";
import { execFile } from "node:child_process";
import { once } from "node:events";
import { createServer, request as httpRequest } from "node:http";
import { join } from "node:path";
import process from "node:process";
import { buffer } from "node:stream/consumers";
import { promisify } from "node:util";
import { ROOT } from "../../scripts/fixtures.ts";
import { permissionsFor } from "../../src/storage/cloud_permissions.ts";
import { createCloudStore } from "../../src/storage/cloud_stores.ts";
import { launcher } from "../support/command.ts";
import { setEnv } from "../support/emulators.ts";

export const hastyStore = (scheme, retryLimits) =>
  createCloudStore(scheme, { attempts: 4, firstPauseMs: 1, ...retryLimits });

/** Call once in a test file. Returns a function that sets variables until the test ends. */
export function temporaryEnv() {
  const undo = [];
  afterEach(() => undo.splice(0).reverse().forEach((restore) => restore()));
  return (variables) => void undo.push(setEnv(variables));
}

/**
 * Call once in a test file. Returns a function that starts a server. `respond` gets a request and
 * returns `{ status, headers, body, cut }`, or "reset", or "stall". `cut` ends the body early.
 */
export function mockServers() {
  const servers = [];
  afterAll(() => servers.forEach((server) => (server.closeAllConnections(), server.close())));
  return async (respond) => {
    const requests = [];
    const server = createServer(async (incoming, outgoing) => {
      const { method, url: target, headers } = incoming;
      const { pathname: path, searchParams } = new URL(target, "http://mock");
      const body = await buffer(incoming).catch(() => undefined);
      if (!body) return;
      const query = Object.fromEntries(searchParams);
      const request = { method, target, path, query, headers, body };
      requests.push(request);
      const answer = await respond(request);
      if (answer === "stall") return;
      if (answer === "reset") return void incoming.socket.destroy();
      const isJson = answer.body?.constructor === Object;
      const bytes = Buffer.from(isJson ? JSON.stringify(answer.body) : answer.body ?? "");
      outgoing.writeHead(answer.status ?? 200, {
        "content-length": bytes.length,
        ...isJson && { "content-type": "application/json" },
        ...answer.headers,
      });
      if (answer.cut === undefined) outgoing.end(bytes);
      else outgoing.write(bytes.subarray(0, answer.cut), () => incoming.socket.end());
    }).listen(0, "127.0.0.1");
    servers.push(server);
    await once(server, "listening");
    return { url: `http://127.0.0.1:${server.address().port}`, requests };
  };
}

/** The response of the server at `url`, in the form that a mock returns. */
export async function forward(url, { method, target, headers, body }) {
  const sent = httpRequest(url, { method, path: target, headers, agent: false }).end(body);
  const [answer] = await once(sent, "response");
  const { "transfer-encoding": _, connection: __, ...kept } = answer.headers;
  return { status: answer.statusCode, headers: kept, body: await buffer(answer) };
}

export const s3Error = (status, code, more = "") => ({
  status,
  body: `<Error><Code>${code}</Code><Message>As the mock says</Message>${more}</Error>`,
});

export async function put(store, location, ...pieces) {
  const writer = await store.write(location);
  for (const piece of pieces) await writer.write(Buffer.from(piece));
  await writer.close();
}

export async function get(store, location, offset = 0, length = 100) {
  const target = Buffer.alloc(length);
  return target.subarray(0, await store.read(location, offset, target));
}

export async function namesIn(store, folder, accept) {
  return (await Array.fromAsync(store.list(folder, accept))).map(({ name }) => name);
}

/**
 * Runs cloud_user.ts, and returns what its two threads read. Deno gets only the permissions that
 * `permissionsFor` lists for this process's environment. With DETOUR set, it may reach only that
 * mock.
 */
export async function runUser(runtime, job, location) {
  const { hosts, variables, files } = permissionsFor(location);
  const confined = [
    `--allow-net=${process.env.DETOUR ? new URL(process.env.DETOUR).host : hosts}`,
    `--allow-read=${[ROOT, ...files]}`,
    "--allow-env",
    "--allow-sys",
    "--no-prompt",
  ];
  const words = launcher(runtime, join(import.meta.dirname, "cloud_user.ts"))
    .flatMap((word) => word === "-A" ? confined : word);
  const kept = [...variables, "PATH", "DETOUR"].filter((name) => name in process.env);
  const env = Object.fromEntries(kept.map((name) => [name, process.env[name]]));
  const { stdout, stderr } = await promisify(execFile)(
    words[0],
    [...words.slice(1), job, location],
    {
      env,
    },
  );
  expect(stderr).toBe("");
  return JSON.parse(stdout);
}
