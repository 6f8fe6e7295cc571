// The protocol, in this process.

import { afterEach, describe, expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { readFileSync, symlinkSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { checksumOf } from "../../../runners/cluster/checksum.ts";
import { createApp } from "../../../runners/cluster/coordinator/app.ts";
import { Coordinator } from "../../../runners/cluster/coordinator/coordinator.ts";
import { EventLog } from "../../../runners/cluster/coordinator/event_log.ts";
import { HostedJob } from "../../../runners/cluster/coordinator/hosted_job.ts";
import { ReadPermissions } from "../../../runners/cluster/coordinator/read_permissions.ts";
import { LIMITS } from "../../../runners/cluster/protocol.ts";
import { CoordinatorClient } from "../../../runners/cluster/worker/coordinator_client.ts";
import { DriversDisk } from "../../../runners/cluster/worker/drivers_disk.ts";
import { Session } from "../../../runners/cluster/worker/session.ts";
import { overFetch } from "../../../runners/cluster/worker/transport.ts";
import { ROOT } from "../../../scripts/fixtures.ts";
import { Job } from "../../../src/engine/job/job.ts";
import { listen } from "../../../src/platform/http/listen.ts";
import { readingContract } from "../../storage/contract.ts";
import { until } from "../../support/command.ts";
import { upTo } from "../../support/datasets.ts";
import { SEEDED } from "../../support/records.ts";
import { filesBelow, scratchFolders, writeFiles } from "../../support/scratch.ts";

const scratch = scratchFolders();
const TOKEN = "secret";
const HELLO = { version: "1.0.0+a", name: "w", runtime: "test", threads: 1, stays: false };
const EMPTY = { result: 1, count: 1, files: [], notes: [] };
const WATCHER = { stageStarted() {}, taskProgressed() {}, taskFinished() {}, taskRetried() {} };

/** A coordinator with a job of two tasks, whose inputs are in `inputs`. */
function coordinatorOf(inputs = scratch()) {
  const folder = scratch();
  const tasks = upTo(2).map((spec) => ({ label: `task ${spec}`, weight: 1, spec }));
  const job = new Job(folder, [{ name: "one", plan: () => ({ tasks, shared: null }) }]);
  const readable = new ReadPermissions(undefined);
  for (const path of [folder, inputs]) readable.add(path);
  const stop = new AbortController();
  const description = { name: "test", folder, bundle: null };
  const hosted = new HostedJob({ job, watcher: WATCHER, signal: stop.signal }, {
    description,
    readable,
  });
  const options = {
    version: HELLO.version,
    leaseMs: 60_000,
    maxBackups: 0,
    eventLog: new EventLog(),
  };
  const coordinator = new Coordinator(options);
  const running = coordinator.run(hosted).catch(() => {});
  const app = createApp(coordinator, { token: TOKEN, localId: "nobody" });

  async function send(method, path, given, headers = {}) {
    const body = given === undefined || given instanceof Uint8Array
      ? given
      : Buffer.from(JSON.stringify(given));
    const own = body && { "Content-Length": body.length, "Shardline-Checksum": checksumOf(body) };
    const response = await app.request(`/v1${path}`, {
      method,
      body,
      headers: { Authorization: `Bearer ${TOKEN}`, ...own, ...headers },
    });
    const text = await response.text();
    const isJson = response.headers.get("Content-Type").includes("json");
    return { status: response.status, body: isJson ? JSON.parse(text) : text };
  }
  async function lease(worker = "worker-1", turn = 0) {
    await send("PUT", `/workers/${worker}`, HELLO);
    const { id, prefix } =
      (await send("POST", `/workers/${worker}/lease`, { thread: 0, turn, job: hosted.id })).body
        .lease;
    const put = (name, text, query = "offset=0&last=true", headers = {}) =>
      send("PUT", `/leases/${id}/files/${name}?${query}`, Buffer.from(text), headers);
    return {
      id,
      prefix,
      put,
      commit: (more) => send("POST", `/leases/${id}/commit`, { ...EMPTY, ...more }),
    };
  }
  async function close() {
    stop.abort();
    await running;
    await coordinator.close("stopped");
  }
  const written = () =>
    filesBelow(join(folder, "0-one/files")).map((path) => readFileSync(path, "utf8"));
  return { app, coordinator, job, hosted, description, inputs, send, lease, written, close };
}

const opened = [];
const setUp = (inputs) => opened[opened.push(coordinatorOf(inputs)) - 1];
afterEach(() => Promise.all(opened.splice(0).map(({ close }) => close())));

const routesOf = (app) => app.routes.filter(({ method }) => method !== "ALL");

test("a health probe needs no token, and reveals nothing", async () => {
  const { app } = setUp();
  const response = await app.request("/healthz");
  expect([response.status, await response.text()]).toEqual([200, "ok\n"]);
  expect((await app.request("/healthz", { method: "POST" })).status).toBe(401);
  expect((await app.request("/healthz/metrics")).status).toBe(401);
});

test.each(["shardline-coordinator:7428", "shardline-coordinator.shardline.svc", "10.1.2.3:7428"])(
  "a request with the token may name the coordinator as %s",
  async (Host) =>
    expect((await setUp().send("GET", "/status", undefined, { Host })).status).toBe(200),
);

test("every other route needs the token", async () => {
  const { app } = setUp();
  const guarded = routesOf(app).filter(({ path }) => path !== "/healthz");
  expect(guarded.length).toBeGreaterThan(15);
  for (const { method, path } of [...guarded, { method: "GET", path: "/nothing" }]) {
    for (const headers of [{}, { Authorization: `Bearer ${TOKEN}x` }]) {
      expect([path, (await app.request(path, { method, headers })).status]).toEqual([path, 401]);
    }
  }
});

test("the protocol's page lists each of its routes", () => {
  const page = readFileSync(join(ROOT, "docs/reference/protocol.md"), "utf8");
  const own = routesOf(setUp().app).filter(({ path }) => /^\/v1\/(?!status)/.test(path))
    .map(({ method, path }) =>
      `${method} ${path.replace(/:\w+/g, (name) => name.slice(1).toUpperCase())}`
    );
  expect([...page.matchAll(/^\| `(\w+ \/v1[^`]+)`/gm)].map(([, route]) => route).sort()).toEqual(
    own.sort(),
  );
});

test("another version of Shardline is refused, with both named", async () => {
  expect(await setUp().send("PUT", "/workers/worker-1", { ...HELLO, version: "2.0.0+b" })).toEqual({
    status: 409,
    body: {
      error: expect.stringMatching(/coordinator has Shardline "1.0.0\+a".* worker has "2.0.0\+b"/),
    },
  });
});

test("a body is refused for its length, its checksum or its shape", async () => {
  const { send, lease, hosted, inputs } = setUp();
  const { put } = await lease();
  const read = (...ranges) => send("POST", `/jobs/${hosted.id}/read`, ranges);
  const answers = [
    [413, await put("0.a", "x", "offset=0", { "Content-Length": LIMITS.chunkBytes + 1 })],
    [411, await put("0.a", "x", "offset=0", { "Content-Length": "" })],
    [422, await put("0.a", "x", "offset=0", { "Shardline-Checksum": "00000000" })],
    [400, await put("0.a", "x", "offset=-1")],
    [400, await put("0.a", "x", "offset=5")],
    [400, await send("PUT", "/workers/worker-2", Buffer.from("{"))],
    [400, await send("PUT", "/workers/worker-2", { ...HELLO, threads: 1e6 })],
    [400, await send("PUT", "/workers/w", HELLO)],
    [400, await read([inputs, 0, LIMITS.chunkBytes], [inputs, 0, 1])],
    [400, await read([inputs, -1, 1])],
    [410, await send("GET", "/jobs/another-job")],
    [410, await send("GET", "/bundles/null")],
    [410, await send("POST", "/workers/stranger/heartbeat", { leases: [], draining: false })],
  ];
  expect(answers.map(([, { status }]) => status)).toEqual(answers.map(([status]) => status));
});

test("no JSON makes a route fail", async () => {
  const { send, lease, hosted } = setUp();
  const { id } = await lease();
  const paths = [
    "/workers/worker-1/heartbeat",
    `/leases/${id}/commit`,
    `/leases/${id}/failure`,
    ...["stat", "list", "read"].map((verb) => `/jobs/${hosted.id}/${verb}`),
  ];
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...paths), fc.jsonValue(), async (path, body) => {
      expect([200, 400]).toContain((await send("POST", path, body)).status);
    }),
    SEEDED,
  );
});

test("repeated pieces and commits count once", async () => {
  const { lease, written, job, coordinator } = setUp();
  const { put, commit, prefix } = await lease();
  for (const piece of [["ab", "offset=0"], ["cd", "offset=2&durable=true&last=true"]]) {
    for (const _ of [1, 2]) expect((await put("0.a", ...piece)).status).toBe(200);
  }
  await put("0.a", "ab", "offset=0");
  const files = [[`${prefix}0.a`, 4]];
  expect([(await commit({ files })).status, (await commit({ files })).status]).toEqual([200, 200]);
  expect([(await put("0.a", "ef", "offset=4")).status, written()]).toEqual([410, ["abcd"]]);
  expect(await job.manifest({ stage: 0, index: 0 })).toEqual({ ...EMPTY, files });
  expect(coordinator.status().totals).toMatchObject({ commits: 1, discardedCommits: 0 });
});

test("a late commit is discarded with its files", async () => {
  const { lease, written, job, coordinator } = setUp();
  const late = await lease();
  await late.put("0.a", "late");
  const next = await lease("worker-1", 1);
  expect((await late.commit({ result: "late" })).status).toBe(410);
  await next.commit({ result: "next" });
  while (written().length > 0) await Bun.sleep(5);
  expect((await job.manifest({ stage: 0, index: 0 })).result).toBe("next");
  expect(coordinator.status().totals.discardedCommits).toBe(1);
});

test("an attempt can write and commit only its own, complete files", async () => {
  const { lease, written, job, coordinator } = setUp();
  const [mine, theirs] = [await lease("worker-1"), await lease("worker-2")];
  await theirs.put("0.a", "theirs");
  await mine.put("0.a", "half", "offset=0");
  await mine.put("1.a", "whole");
  for (const name of ["..%2F..%2Fplan", "0%2F..%2Fx", "x", "0.a%00"]) {
    expect((await mine.put(name, "x")).status).toBe(403);
  }
  const claims = [[`${theirs.prefix}0.a`, 6], [`${mine.prefix}0.a`, 4], [`${mine.prefix}1.a`, 4], [
    "../x",
    0,
  ]];
  const statuses = [];
  for (const file of claims) statuses.push((await mine.commit({ files: [file] })).status);
  expect(statuses).toEqual([403, 400, 400, 403]);
  expect(written().sort()).toEqual(["half", "theirs", "whole"]);
  expect(() => job.locate("0-one/../../x")).toThrow("is damaged");
  expect(JSON.stringify(coordinator.status())).not.toMatch(new RegExp(`${mine.id}|worker-1`));
});

test("an invalid progress estimate does not disconnect the task's worker", async () => {
  const { app, coordinator } = setUp();
  const client = new CoordinatorClient({ url: "http://localhost", token: TOKEN }, {
    transport: overFetch(app.request),
  });
  const fractions = [NaN, 1.5];
  const slot = {
    attempt: (_, report) => new Promise(() => report({ count: 7, fraction: fractions.pop() })),
    stop() {},
  };
  const session = new Session({ client, hello: { ...HELLO, threads: 2 }, openSlot: () => slot });
  const running = session.run();
  const reportedLeases = () =>
    coordinator.status().workers[0]?.leases.filter(({ count }) => count) ?? [];
  await Promise.race([running, until(() => reportedLeases().length === 2)]);
  expect(reportedLeases().map(({ fraction }) => fraction).sort()).toEqual([0, 1]);
  session.stop();
  await running;
});

test("only inputs can be read, and a short read shows nothing of the coordinator's memory", async () => {
  const outside = scratch({ "in/a": "input", "in-secret": "secret" });
  const { send, hosted, inputs } = setUp(join(outside, "in"));
  const paths = [
    `${inputs}-secret`,
    `${inputs}/../in-secret`,
    "in-secret",
    `file://${inputs}/a`,
    outside,
  ];
  for (const path of paths) {
    const refusal = { error: expect.stringContaining("only the job's inputs"), denied: true };
    expect((await send("POST", `/jobs/${hosted.id}/stat`, [path])).body).toEqual([refusal]);
    expect((await send("POST", `/jobs/${hosted.id}/list`, { path })).body).toEqual(refusal);
  }
  const { body } = await send("POST", `/jobs/${hosted.id}/read`, [[`${inputs}/a`, 2, 5000], [
    paths[0],
    0,
    6,
  ]]);
  expect(body).toStartWith(`put${"\0".repeat(5003)}[{"value":3},{"error"`);
});

test("the code's folder is readable, except hidden files, secrets and a whole home folder", () => {
  const folder = scratch();
  symlinkSync(scratch(), join(folder, "linked"));
  const readable = new ReadPermissions(folder, [join(folder, "key.pem")]);
  for (const i of upTo(3000)) readable.add(`/data/${i}.jpg`);
  readable.add(join(folder, ".cache/wanted"));
  const allowed = ["", "a/b", "linked/c", ".cache/wanted/d", "/data/0.jpg", "/data/2999.jpg"];
  const refused = [".env", "a/.git/config", "..", "key.pem", "/data", "/data/3000.jpg"];
  const isReadable = (path) => readable.check(path.startsWith("/") ? path : join(folder, path));
  expect([...allowed, ...refused].filter(isReadable)).toEqual(allowed);
  expect(new ReadPermissions(homedir()).check(join(homedir(), "notes"))).toBeUndefined();
});

describe("the driver's disk, as a worker's store", async () => {
  const { app, hosted, description, inputs, lease, written, close } = coordinatorOf();
  const server = await listen(app, { host: "127.0.0.1", port: 0 });
  const address = { url: server.url, token: TOKEN };
  const spoilt = [];
  const disk = new DriversDisk(
    { address, leaseMs: 60_000, job: hosted.id, description },
    (error) => spoilt.push(error),
  );
  let folders = 0;
  readingContract(
    disk,
    () => join(inputs, String(folders++)),
    (path, ...parts) => writeFiles("/", { [path]: parts.join("") }),
  );

  test("a file of any size near the piece size is uploaded and read back, and no other is written", async () => {
    const { prefix } = disk.lease = await lease();
    for (const [i, size] of [0, LIMITS.chunkBytes, 2 * LIMITS.chunkBytes + 1].entries()) {
      const [path, bytes] = [
        join(description.folder, `${prefix}${i}.a`),
        Buffer.alloc(size, "abcdefg"),
      ];
      const writer = await disk.write(path);
      for (const part of [bytes.subarray(0, 100), bytes.subarray(100)]) await writer.write(part);
      await writer.close();
      const back = Buffer.alloc(size + 1);
      expect([await disk.read(path, 0, back), back.subarray(0, size).equals(bytes)]).toEqual([
        size,
        true,
      ]);
      await disk.delete(path);
    }
    expect([written(), spoilt]).toEqual([[], []]);
    await expect(disk.write(join(inputs, "new"))).rejects.toThrow("may write only its own");
    expect(spoilt).toHaveLength(1);
    await Promise.all([server.close(), close()]);
  });
});
