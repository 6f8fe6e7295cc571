// Workers that come, go and break, as processes.

import { describe, expect, test } from "bun:test";
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { browserPages, hasChromium } from "../../support/browser.ts";
import { canHide, clusters, signalAll, TOKEN, untilStatus } from "../../support/cluster.ts";
import {
  BOTH_RUNTIMES,
  freePort,
  launcher,
  RUNTIMES,
  shardline,
  startProgram,
  until,
  works,
} from "../../support/command.ts";
import { builtIn, datasetSource } from "../../support/datasets.ts";
import { faultProxy } from "../../support/fault_proxy.ts";
import { scratchFolders } from "../../support/scratch.ts";
import { expectWhole } from "../contract.ts";

const scratch = scratchFolders();
const { coordinate, work } = clusters(scratch);
const BUILD = ["build", "sample.ts"];
const HOLD =
  'while (!fs.existsSync(assets.join("go").location)) await new Promise((r) => setTimeout(r, 10));';

/** A project whose step runs `code` for each number. `held` shows that 13 has been reached. */
function project(code) {
  const splits = `const examples = (count) => range(count).map(async (n) => {
      if (n === 13) fs.appendFileSync(assets.join("tries").location, process.env.NAME ?? "x");
      ${code}
      counter("seen").add();
      return [n, { n }];
    });
    return { train: examples(100), test: examples(10) };`;
  const top = 'import { counter } from "shardline";';
  const folder = scratch({ "sample.ts": datasetSource(splits, { top }) });
  const tries = () =>
    existsSync(join(folder, "tries")) ? readFileSync(join(folder, "tries"), "utf8") : "";
  return { folder, tries, release: () => writeFileSync(join(folder, "go"), "") };
}

const named = (name, env = {}) => ({ args: ["--name", name], env: { NAME: name, ...env } });

async function expectSuccess(build, folder) {
  const result = await build.done;
  expect([result.status, result.stderr]).toEqual([0, expect.stringMatching(/seen +110/)]);
  await expectWhole(folder);
  return result.stderr;
}

describe.each(RUNTIMES)("under %s", (runtime) => {
  test("a step that is busy for three leases keeps its lease", async () => {
    const { folder, tries } = project(
      "for (const end = Date.now() + 3200; n === 13 && Date.now() < end;);",
    );
    const build = await coordinate(runtime, folder, [...BUILD, "--lease_seconds", "1"]);
    work(runtime, build.url);
    expect(await expectSuccess(build, folder)).not.toContain("Retrying");
    expect(tries()).toBe("x");
  });

  test("SIGTERM to a worker's whole group lets its task finish, and it takes no other", async () => {
    const { folder, tries, release } = project(`if (n === 13) { ${HOLD} }`);
    const build = await coordinate(runtime, folder, BUILD);
    const first = work(runtime, build.url, named("a"));
    await until(tries);
    signalAll(first, "SIGTERM");
    const { totals } = await untilStatus(build, ({ workers }) => workers[0].state === "draining");
    release();
    expect((await first.done).status).toBe(0);
    const after = await build.status();
    expect([after.workers[0].state, after.totals.leases, after.totals.commits])
      .toEqual(["left", totals.leases, totals.leases]);
    work(runtime, build.url, named("b"));
    await expectSuccess(build, folder);
    expect(tries()).toBe("a");
  });

  test("a killed coordinator resumes, and lets its workers in again with the token it made", async () => {
    const { folder, tries, release } = project(`if (n === 13) { ${HOLD} }`);
    const cache = scratch();
    const args = [...BUILD, "--port", String(await freePort())];
    const start = () =>
      coordinate(runtime, folder, args, { SHARDLINE_TOKEN: "", SHARDLINE_CACHE_DIR: cache });
    const killed = await start();
    const [, token] = /^SHARDLINE_TOKEN=(\w{48}) [\w ./]+ worker http:\/\/127\.0\.0\.1:\d+\n$/.exec(
      killed.output.stdout,
    );
    const worker = work(runtime, killed.url, { args: ["--token", token] });
    await until(tries);
    killed.child.kill("SIGKILL");
    await until(() => worker.output.stderr.includes("Waiting for the coordinator"));
    expect(statSync(join(cache, "tokens-v1", args.at(-1))).mode & 0o777).toBe(0o600);
    release();
    const stderr = await expectSuccess(await start(), folder);
    expect(stderr).toContain("Resuming with 3 finished tasks");
    const { status, stderr: log } = await worker.done;
    expect([status, readdirSync(join(cache, "tokens-v1"))]).toEqual([0, []]);
    expect(killed.output.stderr + stderr + log).not.toContain(token);
  });
});

// Each runtime has its own TLS, its own limit on memory and its own output streams.
describe.each(BOTH_RUNTIMES)("under %s", (runtime) => {
  test.skipIf(!works("openssl", "version"))(
    "TLS works for a worker that trusts the certificate",
    async () => {
      const { folder } = project("");
      const openssl = (words) => Bun.spawnSync(["openssl", ...words.split(" ")], { cwd: folder });
      // The command in docs/guides/cluster.md.
      openssl(
        "req -x509 -newkey rsa:2048 -nodes -subj /CN=shardline -keyout key.pem -out cert.pem " +
          "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
      );
      openssl("genrsa -out other.pem 2048");
      const tls = (key) => [...BUILD, "--tls_cert", "cert.pem", "--tls_key", key];
      expect(await (await coordinate(runtime, folder, tls("other.pem"))).done).toMatchObject({
        status: 2,
        stderr: expect.stringContaining("other.pem is not the key of cert.pem"),
      });
      const build = await coordinate(runtime, folder, tls("key.pem"));
      expect(build.url).toStartWith("https://");
      expect(await work(runtime, build.url).done).toMatchObject({
        status: 1,
        stderr: expect.stringMatching(/Cannot trust .* --tls_ca/),
      });
      work(runtime, build.url, { args: ["--tls_ca", join(folder, "cert.pem")] });
      await expectSuccess(build, folder);
    },
  );

  test("a task that fills a worker's memory is reported, and the worker lives", async () => {
    const { folder } = project(
      "for (const all = []; n === 13 && all.length < 3000;) all.push(new Uint8Array(1e6).fill(1));",
    );
    const build = await coordinate(runtime, folder, [
      ...BUILD,
      "--max_worker_memory_mb",
      "128",
      "--lease_seconds",
      "2",
    ]);
    const worker = work(runtime, build.url);
    expect((await build.done).stderr).toMatch(/Gave up on part 4 .* its worker ran out of memory/);
    expect(await worker.done).toMatchObject({
      status: 0,
      stderr: expect.stringContaining("The build has failed"),
    });
  });

  test("what a step prints reaches the worker's output, whatever it looks like", async () => {
    const printed = '\x1e{"manifest":{}}\nno end';
    const { folder } = project(`if (n === 13) fs.writeSync(1, ${JSON.stringify(printed)});`);
    const build = await coordinate(runtime, folder, BUILD);
    const worker = work(runtime, build.url);
    await expectSuccess(build, folder);
    expect((await worker.done).stdout).toBe(printed);
  });
});

test("a frozen worker's task goes to another, and its late work is discarded", async () => {
  const { folder, tries, release } = project(
    `if (n === 13 && fs.statSync(assets.join("tries").location).size === 1) { ${HOLD} n = 1013; }
    if (n === 99) while (!fs.existsSync(assets.join("end").location));`,
  );
  const build = await coordinate("bun", folder, [
    ...BUILD,
    "--lease_seconds",
    "1",
    "--max_backups",
    "0",
  ]);
  const frozen = work("bun", build.url, named("a"));
  await until(tries);
  signalAll(frozen, "SIGSTOP");
  release();
  work("bun", build.url, named("b"));
  await untilStatus(build, ({ totals }) => totals.expiredLeases > 0);
  signalAll(frozen, "SIGCONT");
  await until(() => tries().length > 1 && build.output.stderr.includes('Worker "a" is back'));
  writeFileSync(join(folder, "end"), "");
  expect(await expectSuccess(build, folder)).toContain('because its lease on "a" expired');
});

test("a worker that is killed between writing and committing leaves no example twice", async () => {
  const { folder } = project("");
  const build = await coordinate("bun", folder, [...BUILD, "--lease_seconds=1", "--max_backups=0"]);
  let [wrote, killed] = [false, false];
  const proxy = await faultProxy(new URL(build.url).port, {
    heard: ({ method, status }) => wrote ||= method === "PUT" && status === 200,
    choose({ url }) {
      if (!wrote || !url.endsWith("/commit")) return undefined;
      signalAll(doomed, "SIGKILL");
      killed = true;
      return "drop";
    },
  });
  const doomed = work("bun", proxy.url, named("a"));
  await until(() => killed);
  expect(existsSync(builtIn(folder))).toBe(false);
  work("bun", build.url, named("b"));
  expect(await expectSuccess(build, folder)).toContain('on "a"');
  proxy.close();
});

test("a worker that cannot reach the coordinator for five seconds comes back and finishes", async () => {
  const { folder, tries, release } = project(`if (n === 13) { ${HOLD} }`);
  const build = await coordinate("bun", folder, [...BUILD, "--lease_seconds", "1"]);
  let fault;
  const proxy = await faultProxy(new URL(build.url).port, { choose: () => fault });
  const worker = work("bun", proxy.url, named("a"));
  await until(tries);
  fault = "drop";
  release();
  await Promise.all([
    Bun.sleep(5000),
    untilStatus(build, ({ totals }) => totals.expiredLeases > 0),
  ]);
  fault = undefined;
  expect(await expectSuccess(build, folder)).toContain('Worker "a" is back');
  expect((await worker.done).status).toBe(0);
  proxy.close();
});

test("a straggler gets a backup, which ends the build", async () => {
  const { folder, tries } = project('while (n === 13 && process.env.NAME === "a");');
  const build = await coordinate("bun", folder, BUILD);
  const stuck = work("deno", build.url, named("a"));
  await until(tries);
  work("bun", build.url, named("b"));
  expect(await expectSuccess(build, folder)).not.toContain("Retrying");
  expect([tries(), (await stuck.done).status]).toEqual(["ab", 0]);
});

test("a worker that fails at everything cannot end the build, even if it comes first", async () => {
  const { folder } = project('if (process.env.NAME === "broken") throw new Error("bad disk");');
  const build = await coordinate("bun", folder, BUILD);
  work("bun", build.url, named("broken"));
  await untilStatus(build, ({ workers }) => workers[0]?.state === "resting");
  work("bun", build.url);
  expect(await expectSuccess(build, folder)).toMatch(/it failed on "broken": .*bad disk/);
});

test("a task that fails on every worker ends the build with the user's stack trace", async () => {
  const { folder } = project(
    'if (n === 13) (function parse() { throw new TypeError("boom"); })();',
  );
  const local = (await shardline("deno", folder, [...BUILD, "--data_dir", "local"])).stderr;
  const build = await coordinate("deno", folder, BUILD);
  const workers = ["a", "b"].map((name) => work("deno", build.url, named(name)));
  const { status, stderr } = await build.done;
  expect([status, existsSync(builtIn(folder))]).toEqual([1, false]);
  const trace = local.slice(local.indexOf("Step "));
  expect(trace).toContain("at parse (sample.ts:9)");
  expect(stderr).toContain(`${trace}Gave up on part 4 of 25`);
  expect((await Promise.all(workers.map(({ done }) => done))).map(({ status }) => status)).toEqual([
    0,
    0,
  ]);
});

test.each([
  [413, "A proxy in front of the coordinator rejects large requests"],
  [403, "Cannot reach the coordinator: a server answered with status 403"],
])(
  "a proxy that answers uploads with %d ends the build, and does not hang it",
  async (status, message) => {
    const args = [...BUILD, "--lease_seconds", "1"];
    const build = await coordinate("bun", project("").folder, args);
    const proxy = Bun.serve({
      hostname: "127.0.0.1",
      port: 0,
      async fetch(request) {
        const { pathname, search } = new URL(request.url);
        const { method, headers } = request;
        const body = method === "GET" ? undefined : await request.bytes();
        if (pathname.includes("/files/")) return new Response("No", { status });
        const answer = await fetch(build.url + pathname + search, { method, headers, body });
        // In chunks, as proxies often do.
        answer.headers.delete("Content-Length");
        const bytes = await answer.bytes();
        return new Response(async function* () {
          yield bytes;
          await Bun.sleep(0);
        }, answer);
      },
      error: () => new Response("", { status: 502 }),
    });
    work("bun", proxy.url.href);
    expect(await build.done).toMatchObject({ status: 1, stderr: expect.stringContaining(message) });
    proxy.stop(true);
  },
);

test("a worker that is told to leave does not wait long for a coordinator that is gone", async () => {
  const { folder, tries } = project(`if (n === 13) { ${HOLD} }`);
  const build = await coordinate("bun", folder, BUILD);
  const worker = work("bun", build.url, { args: ["--stay"] });
  await until(tries);
  build.child.kill("SIGTERM");
  expect((await build.done).status).toBe(143);
  worker.child.kill("SIGTERM");
  expect((await worker.done).status).toBe(0);
});

test.each(RUNTIMES)(
  "under %s, a worker answers probes while it waits, spins and drains, and still exits",
  async (runtime) => {
    const spin = 'while (n === 13 && !fs.existsSync(assets.join("go").location));';
    const { folder, tries, release } = project(spin);
    const [port, healthPort] = [await freePort(), await freePort()];
    const args = ["--stay", "--health_port", String(healthPort)];
    const worker = work(runtime, `http://127.0.0.1:${port}`, { args });
    const probe = async (path = "/healthz") =>
      (await fetch(`http://127.0.0.1:${healthPort}${path}`)).status;
    await until(() => worker.output.stderr.includes("Waiting for the coordinator"));
    expect([await probe(), await probe("/metrics")]).toEqual([200, 404]);
    await coordinate("bun", folder, [...BUILD, "--port", String(port)]);
    await until(tries);
    expect(await probe()).toBe(200);
    worker.child.kill("SIGTERM");
    await until(() => worker.output.stderr.includes("Finishing the current tasks"));
    expect(await probe()).toBe(200);
    release();
    expect((await worker.done).status).toBe(0);
  },
);

test("a worker that cannot join says why", async () => {
  const build = await coordinate("bun", project("").folder, BUILD);
  const web = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: () => new Response("<p>Hello") });
  const nowhere = `http://127.0.0.1:${await freePort()}`;
  const cases = [
    [build.url, ["--token", "wrong"], 1, "refused the token"],
    [
      web.url.href,
      [],
      1,
      `Cannot join ${web.url.origin}: the server there is not a Shardline coordinator`,
    ],
    [nowhere, ["--patience_seconds", "1"], 1, `Gave up on the coordinator at ${nowhere}`],
    [build.url, ["--health_port", "70000"], 2, "--health_port must be a whole number from 1 to"],
    [build.url, ["--health_port", web.url.port], 1, "in use. Choose another with --health_port\n"],
    ["ftp://127.0.0.1", [], 2, "expected a URL such as"],
    [build.url, ["--sandbox"], 2, "--sandbox needs Deno"],
    [build.url, ["--allow_hosts", "a"], 2, "--allow_hosts needs --sandbox"],
  ];
  for (const [url, args, status, message] of cases) {
    expect(await work("bun", url, { args }).done)
      .toMatchObject({ status, stderr: expect.stringContaining(message) });
  }
  web.stop(true);
});

test.each([
  [["--port", "1"], "--port needs --runner cluster"],
  [["--workers", "0"], "workers must be a whole number of at least 1"],
  [["--runner", "cluster", "--tls_cert", "x"], "--tls_cert and --tls_key must be given together"],
  [["--runner", "cluster", "--port", "70000"], "port must be a whole number from 0 to 65,535"],
  [["--runner", "cluster", "--token", "a b"], "A token must be"],
])("build %j is refused", async (flags, message) => {
  expect(await shardline("bun", project("").folder, [...BUILD, ...flags]))
    .toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
});

test("plain HTTP beyond loopback is warned of, and the line names an outward address", async () => {
  const { folder } = project("");
  const build = await coordinate("bun", folder, [...BUILD, "--host", "0.0.0.0", "--workers", "1"]);
  expect(await expectSuccess(build, folder)).toContain("Warning: Plain HTTP");
  expect(build.url).not.toContain("0.0.0.0");
});

describe.skipIf(!hasChromium)("in Chromium", () => {
  const open = browserPages();

  test("the live page follows a real build to its end", async () => {
    const { folder, release } = project(`if (n === 13) { ${HOLD} }
      if (n === 2 && !fs.existsSync(assets.join("once").location)) {
        fs.writeFileSync(assets.join("once").location, "");
        throw new Error("<b>flaky</b>");
      }`);
    const build = await coordinate("deno", folder, BUILD);
    const page = await open(`${build.url}/?token=${TOKEN}`, {
      tolerate: /ERR_CONNECTION|ERR_EMPTY/,
    });
    const shows = (text) => page.getByText(text).first().waitFor({ state: "attached" });
    await shows("No worker yet");
    work("bun", build.url, named("oak"));
    for (const text of ["oak", "Making examples", "part 4 of 25", "<b>flaky</b>", "seen"]) {
      await shows(text);
    }
    release();
    await expectSuccess(build, folder);
    await shows("Writing shards");
    expect(await page.locator("body").innerText()).toMatch(/finished/i);
    expect(page.url()).not.toContain(TOKEN);
  });
});

test.skipIf(!canHide)(
  "a full disk on the coordinator ends the build at once, and blames no worker",
  async () => {
    const splits = "return { train: range(200).map((n) => [n, { text: 'x'.repeat(20_000) }]) };";
    const folder = scratch({
      "sample.ts": datasetSource(splits, { features: "{ text: features.text() }" }),
      "data/x": "",
    });
    const port = await freePort();
    work("bun", `http://127.0.0.1:${port}`);
    const small = [
      "unshare",
      "-rm",
      "sh",
      "-c",
      'mount -t tmpfs -o size=1m none data && exec "$@"',
      "sh",
    ];
    const flags = [
      "--runner",
      "cluster",
      "--workers",
      "0",
      "--port",
      String(port),
      "--token",
      TOKEN,
    ];
    const { status, stderr } = await startProgram([
      ...small,
      ...launcher("bun"),
      ...BUILD,
      ...flags,
    ], folder).done;
    expect([status, stderr]).toEqual([1, expect.stringContaining("the disk is full")]);
    expect(stderr).not.toMatch(/Retrying|Gave up/);
  },
);
