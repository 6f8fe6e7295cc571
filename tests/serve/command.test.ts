import { describe, expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import * as fs from "node:fs";
import process from "node:process";
import { IN_PROCESS, RUNTIMES, shardline } from "../support/command.ts";
import { builtIn } from "../support/datasets.ts";
import { scratchFolders, writeFiles } from "../support/scratch.ts";
import { buildSample, copyOf, FILES, rawRequest, realServers, SHARD } from "./served.ts";

const scratch = scratchFolders();
const serve = realServers();
const BUILT = await buildSample(scratch, { length: 60_000 });

describe.each(RUNTIMES)("under %s", (runtime) => {
  test("the server prints its URL, and sends files with their length", async () => {
    const { origin, output } = await serve(runtime, BUILT);
    expect(output.stdout).toMatch(/^Serving 1 dataset at http:\/\/127\.0\.0\.1:\d+\/\n$/);
    const bytes = fs.readFileSync(join(builtIn(BUILT), SHARD));
    const url = `${origin}${FILES}/${SHARD}`;
    for (const method of ["GET", "HEAD"]) {
      const response = await fetch(url, { method, headers: { range: "bytes=10-" } });
      expect([response.status, response.headers.get("content-length")])
        .toEqual([206, String(bytes.length - 10)]);
      const body = bytes.subarray(method === "GET" ? 10 : bytes.length);
      expect(Buffer.compare(await response.bytes(), body)).toBe(0);
    }
    expect(output.stderr).toBe("");
  });

  test("paths and hosts that fetch would have normalised are refused too", async () => {
    const { port } = await serve(runtime, BUILT);
    const statusOf = async (path, host) => {
      const { text } = await rawRequest(port, path, { host }).read();
      expect(text).not.toContain("defineDataset");
      return Number(text.split(" ")[1]);
    };
    for (const up of ["../../../", "..\\..\\..\\", "%2e%2e/%2e%2e/%2e%2e/", "../../../../"]) {
      expect(await statusOf(`${FILES}/${up}sample.ts`)).toBeWithin(400, 405);
    }
    expect(await statusOf("/api/datasets", "other.test")).toBe(403);
    expect(await statusOf("/api/datasets")).toBe(200);
  });

  test("a port in use is explained", async () => {
    const { port } = await serve(runtime, BUILT);
    expect(await shardline(runtime, BUILT, ["serve", "--port", String(port)])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(`Cannot listen on 127.0.0.1:${port}: the port is in use`),
    });
  });

  test("on a non-loopback host it generates a token and warns", async () => {
    const server = await serve(runtime, scratch(), { args: ["--host", "0.0.0.0"] });
    const url = `http://127.0.0.1:${server.port}/api/datasets`;
    expect((await fetch(url)).status).toBe(401);
    expect((await fetch(`${url}?token=${server.token}`)).status).toBe(200);
    server.child.kill();
    expect((await server.done).stderr).toContain("plain HTTP shows the token");
  });

  test("a token that was given is never printed", async () => {
    const folder = copyOf(scratch, BUILT);
    writeFiles(builtIn(folder), { "features.json": "{" });
    const server = await serve(runtime, folder, { env: { SHARDLINE_TOKEN: "hush" } });
    const url = `${server.origin}/api/datasets/sample`;
    expect([(await fetch(url)).status, (await fetch(`${url}?token=hush`)).status])
      .toEqual([401, 500]);
    server.child.kill();
    const { stdout, stderr } = await server.done;
    expect(stderr).toContain(`GET "/api/datasets/sample" failed: Cannot read data/sample`);
    expect(stdout + stderr).not.toContain("hush");
  });

  test.skipIf(process.platform === "win32").each(["SIGINT", "SIGTERM"])(
    "%s stops the server, and resets a stream in progress",
    async (signal) => {
      const { port, child, done } = await serve(runtime, BUILT);
      const stalled = rawRequest(port, "/stream/sample?epochs=1000");
      await stalled.started;
      child.kill(signal);
      expect(await done).toMatchObject({ status: 0, stderr: "" });
      expect((await stalled.read()).text).not.toEndWith("\r\n0\r\n\r\n");
    },
  );
});

test.each([
  [["--port", "65536"], "--port must be at most 65535"],
  [["--host", ""], "--host is empty"],
  [["--token", ""], "A token must be"],
])("serve %p is a usage error", async (flags, message) => {
  expect(await shardline(IN_PROCESS, BUILT, ["serve", ...flags]))
    .toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
});
