import { describe, expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import fc from "fast-check";
import { Hono } from "hono";
import { watchRoutes } from "../../../runners/cluster/watch/routes.ts";
import { ROOT } from "../../../scripts/fixtures.ts";
import { launcher, RUNTIMES, startProgram } from "../../support/command.ts";
import { SEEDED } from "../../support/records.ts";
import { scratchFolders } from "../../support/scratch.ts";
import {
  crowdedStatus,
  emptyStatus,
  event,
  job,
  stage,
  status,
  statusSaying,
  TRACE,
  worker,
} from "../../support/statuses.ts";

const ROUTES = join(ROOT, "runners/cluster/watch/routes.ts");
const scratch = scratchFolders();
const get = (snapshot, path) => watchRoutes(() => snapshot).request(path);
const sourceOf = async (snapshot, path = "/") => (await get(snapshot, path)).text();

/** The approximate text of a page. */
async function pageText(snapshot, path) {
  return (await sourceOf(snapshot, path)).replace(/<[^>]*>/g, " ").replace(/\s+/g, " ");
}

/** Values by series, without the prefix. Each line must be well formed, and no series may repeat. */
async function scrape(snapshot) {
  const text = await sourceOf(snapshot, "/metrics");
  expect(text).toEndWith("\n");
  const samples = new Map();
  for (const line of text.split("\n").filter((line) => line && !line.startsWith("# "))) {
    const [, series, value] =
      /^shardline_([a-z_]+(?:\{(?:[a-z]+="(?:[^"\\]|\\["\\n])*",?)+\})?) (\S+)$/.exec(line);
    expect(samples.has(series)).toBe(false);
    samples.set(series, value);
  }
  return Object.fromEntries(samples);
}

describe("routes", () => {
  test("the JSON is the snapshot, and nothing that changes may be cached", async () => {
    expect(await (await get(status(), "/v1/status")).json()).toEqual(status());
    for (const path of ["/", "/v1/status", "/metrics"]) {
      expect((await get(status(), path)).headers.get("Cache-Control")).toBe("no-store");
    }
    expect((await get(status(), "/")).headers.get("Content-Security-Policy"))
      .toStartWith("default-src 'none'");
    expect((await get(status(), "/metrics")).headers.get("Content-Type"))
      .toBe("text/plain; version=0.0.4; charset=utf-8");
    expect((await get(status(), "/viewer/assets/0/style.css")).status).toBe(404);
  });

  test("the coordinator's other routes are left alone", async () => {
    const app = new Hono().route("/", watchRoutes(status)).get("/v1/other", (c) => c.text("mine"));
    const response = await app.request("/v1/other");
    expect([await response.text(), response.headers.get("Cache-Control")]).toEqual(["mine", null]);
  });

  test("the routes load only Hono at first, and never the reader", async () => {
    const { metafile: { inputs } } = await build({
      entryPoints: [ROUTES],
      absWorkingDir: ROOT,
      bundle: true,
      write: false,
      metafile: true,
      platform: "node",
      packages: "external",
    });
    const eager = inputs["runners/cluster/watch/routes.ts"].imports
      .filter(({ kind, path }) => kind !== "dynamic-import" && !path.endsWith("status.ts"));
    expect(eager.map(({ path }) => path)).toEqual(["hono"]);
    expect(Object.keys(inputs).filter((path) => /^src\/(?!platform)|markdown/.test(path)))
      .toEqual([]);
  });

  test.each(RUNTIMES)("under %s the page and the metrics are the same", async (runtime) => {
    const folder = scratch({
      "main.ts": `import { watchRoutes } from ${JSON.stringify(ROUTES)};
        const routes = watchRoutes(() => (${JSON.stringify(status())}));
        for (const path of ["/", "/metrics"]) console.log(await (await routes.request(path)).text());`,
    });
    const { stdout, stderr } = await startProgram(launcher(runtime, "main.ts"), folder).done;
    expect(stderr).toBe("");
    expect(stdout).toBe(`${await sourceOf(status())}\n${await sourceOf(status(), "/metrics")}\n`);
  });

  test("every field and every metric is documented", async () => {
    const docs = readFileSync(join(ROOT, "docs/guides/watching.md"), "utf8");
    const names = (await sourceOf(status(), "/metrics")).match(/(?<=^# TYPE shardline_)\w+/gm);
    JSON.stringify(status(), (key, value) => (/^[a-z]/.test(key) && names.push(key), value));
    expect(names.filter((name) => !docs.includes(`\`${name}\``))).toEqual([]);
  });
});

describe("metrics", () => {
  test("they give the backlog, workers, stages, totals and counters", async () => {
    expect(await scrape(status())).toMatchObject({
      pending_tasks: "70",
      backlog_tasks: "77",
      'job_info{name="pets:1.0.0"}': "1",
      'job_state{state="running"}': "1",
      'job_state{state="failed"}': "0",
      'workers{state="working"}': "3",
      'workers{state="idle"}': "0",
      'threads{state="working"}': "12",
      slow_workers: "1",
      'stage_progress_ratio{stage="2",name="encode"}': "0.4",
      'stage_tasks{stage="0",name="scan",state="kept"}': "2",
      'stage_retries{stage="2",name="encode"}': "3",
      'user_counters{name="blurred"}': "1234",
      expired_leases_total: "4",
      sent_bytes_total: "3221225472",
    });
  });

  test("the backlog is 0 without a job, and after a job ends with unfinished tasks", async () => {
    const ended = ["failed"].map((state) => status({ job: job({ state }) }));
    for (const snapshot of [emptyStatus(), ...ended]) {
      expect(await scrape(snapshot)).toMatchObject({ pending_tasks: "0", backlog_tasks: "0" });
    }
  });

  test("1,000 workers add no series, and stages of one name stay apart", async () => {
    expect(Object.keys(await scrape(crowdedStatus()))).toEqual(Object.keys(await scrape(status())));
    const stages = [stage({ count: 1 }), stage({ count: 2 })];
    expect(await scrape(status({ job: job({ stages }) }))).toMatchObject({
      'stage_elements{stage="0",name="encode"}': "1",
      'stage_elements{stage="1",name="encode"}': "2",
    });
  });

  test("counters past the limits are counted, and have no series", async () => {
    const names = ["\ud800", "\ud801", "x".repeat(201), ...Array(300).keys()];
    const counters = names.map((name, i) => ({ name: String(name), value: (-1) ** i * Infinity }));
    const samples = await scrape(status({ job: job({ counters }) }));
    expect(Object.keys(samples).filter((name) => name.startsWith("user_"))).toHaveLength(200);
    expect(samples).toMatchObject({
      omitted_user_counters: "103",
      'user_counters{name="0"}': "-Inf",
      'user_counters{name="1"}': "+Inf",
    });
  });

  test("any text survives escaping in a label", async () => {
    const unit = fc.constantFrom(...'"\\\nn{},=# $&é😀');
    await fc.assert(
      fc.asyncProperty(fc.string({ unit, minLength: 1 }), async (text) => {
        const samples = await scrape(statusSaying(text));
        expect(samples[`user_counters{name=${JSON.stringify(text)}}`]).toBe("1");
      }),
      SEEDED,
    );
  });
});

describe("the page", () => {
  test("it shows stages, workers and counters, but no stage that was not needed", async () => {
    const text = await pageText(status());
    expect(text).toContain(
      "Making examples 40% 43 of 120 7 running 1,200,000 examples 20,000/s 60 s about 90 s left 3 1",
    );
    expect(text).toContain("8 of 8 2 kept");
    expect(text).toContain("Writing shards waiting");
    expect(text).not.toContain("Merging runs");
    expect(text).toMatch(
      /node-1 4 threads, deno 2.9.6 working train-009.csv 30%, 9.0 s .* and 1 more/,
    );
    expect(text).toContain("lost last seen 35 s ago");
    expect(text).toContain("blurred 1,234 hours of sound 0.3 ");
  });

  test("a stage that has only just started has no estimate", async () => {
    const stages = [stage({ state: "running", tasks: { running: 1 } })];
    expect(await pageText(status({ job: job({ stages }) }))).not.toMatch(/NaN|Infinity|about/);
  });

  test("a failed job shows its error, and no estimate", async () => {
    const text = await pageText(
      status({ job: job({ state: "failed", error: TRACE }), workers: [] }),
    );
    expect(text).toMatch(/Failure Cannot encode .*pets.ts:14:11\) Stages/);
    expect(text).not.toMatch(/running|waiting|s left|No worker/);
  });

  test("it says what to do without a job or without workers", async () => {
    expect(await pageText(emptyStatus(), "http://head:7000/"))
      .toMatch(/No job yet .* No worker yet .* worker http:\/\/head:7000 /);
    expect(await pageText(status({ workers: [worker(1, { state: "lost" })] })))
      .toContain("No worker is left");
    expect(await pageText(status())).not.toMatch(/No (job|worker)/);
  });

  test("of 1,000 workers it shows those that need attention first, or those in a state", async () => {
    const shown = async (path) =>
      (await pageText(crowdedStatus(), path)).match(/node-\d+(?= 4 threads)/g);
    expect((await shown("/")).slice(0, 4)).toEqual(["node-900", "node-800", "node-700", "node-0"]);
    expect(await shown("/?state=nonsense")).toHaveLength(50);
    expect(await shown("/?state=lost")).toEqual(["node-800"]);
    expect(await pageText(crowdedStatus(), "/?state=idle")).toContain("No worker is in this state");
    expect(await pageText(crowdedStatus())).toMatch(/all 1,000 working 998 .* Showing 50 of 1,000/);
  });

  test("it stays small with many long errors and counters", async () => {
    const events = Array.from({ length: 100 }, (_, i) => event(i, "error", "x".repeat(100_000)));
    const counters = Array.from({ length: 10_000 }, (_, i) => ({ name: `c${i}`, value: i }));
    const snapshot = status({ events, job: job({ counters }) });
    expect((await sourceOf(snapshot)).length).toBeLessThan(300_000);
    expect(await pageText(snapshot)).toMatch(/Showing 10 of 100, .* Showing 100 of 10,000/);
  });
});
