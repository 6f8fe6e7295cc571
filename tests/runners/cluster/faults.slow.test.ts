import { afterAll, beforeAll, expect, test } from "bun:test";
import { rmSync } from "node:fs";
import process from "node:process";
import { seededRandom } from "../../../scripts/random.ts";
import { clusters, countersIn, signalAll } from "../../support/cluster.ts";
import { BOTH_RUNTIMES, freePort, succeed } from "../../support/command.ts";
import { builtIn, digestsOf, upTo } from "../../support/datasets.ts";
import { faultProxy, FAULTS } from "../../support/fault_proxy.ts";
import { scratchFolders } from "../../support/scratch.ts";
import { PROJECT } from "./project.ts";

/** "5" is the first five seeds, and "100-199" is those. */
const [last, first = 0] = (process.env.FAULT_SEEDS ?? "3").split("-").map(Number).reverse();
const SEEDS = process.env.FAULT_SEEDS?.includes("-") ? upTo(last + 1).slice(first) : upTo(last);
const BUILD = ["build", "sample.ts", "--num_shards", "3"];

const scratch = scratchFolders();
const { coordinate, work } = clusters(scratch);
const seen = {};
const tally = (what) => seen[what] = (seen[what] ?? 0) + 1;
let expected;

beforeAll(async () => {
  const folder = scratch(PROJECT);
  const { stderr } = await succeed("bun", folder, BUILD);
  expected = { files: digestsOf(builtIn(folder)), counters: countersIn(stderr) };
  expect(expected.counters).toMatch(/groups +776\n +rows +2,400/);
});
afterAll(() => console.log(`Faults in ${SEEDS.length} builds: ${JSON.stringify(seen)}`));

test.each(SEEDS)("bytes and counters outlast the faults of seed %d", async (seed) => {
  const random = seededRandom(seed);
  const pick = (items) => items[Math.floor(random() * items.length)];
  const folder = scratch(PROJECT);
  const port = await freePort();
  const [faultRate, backups] = [pick([0.02, 0.05, 0.1]), pick(["0", "1"])];
  const flags = ["--port", String(port), "--lease_seconds", "1", "--max_backups", backups];
  const startBuild = () => coordinate(pick(BOTH_RUNTIMES), folder, [...BUILD, ...flags]);
  const startWorker = (i) => work(pick(BOTH_RUNTIMES), proxies[i].url, { env: { PAUSE_MS: "10" } });

  // Each strikes the worker that has just been given a lease.
  const strikes = {
    "worker killed"(i) {
      signalAll(workers[i], "SIGKILL");
      workers[i] = startWorker(i);
    },
    "worker drained"(i) {
      drained.push(workers[i]);
      workers[i].child.kill("SIGTERM");
      workers[i] = startWorker(i);
    },
    "worker frozen"(i) {
      const frozen = workers[i];
      signalAll(frozen, "SIGSTOP");
      setTimeout(() => signalAll(frozen, "SIGCONT"), 1200 + 600 * random());
    },
    "coordinator killed"() {
      build = build.then(async (running) => {
        running.child.kill("SIGKILL");
        await running.done;
        return startBuild();
      });
    },
  };
  // A build without faults takes some thirty leases, so all of these fall inside it.
  const plan = [...Object.keys(strikes), pick(Object.keys(strikes))]
    .map((name) => ({ name, lease: 1 + Math.floor(26 * random()), ms: 40 * random() }));
  const [leases, drained, struck] = [new Set(), [], []];

  const proxies = await Promise.all(
    upTo(3).map((i) => {
      const random = seededRandom(1000 * seed + i);
      return faultProxy(port, {
        random,
        choose() {
          const fault = random() < faultRate
            ? FAULTS[Math.floor(random() * FAULTS.length)]
            : undefined;
          if (fault) tally(fault);
          return fault;
        },
        heard({ url, status, bytes }) {
          if (status === 410 && url.includes("/leases/")) tally("late write or commit refused");
          const id = url.endsWith("/lease") && /"lease":\{"id":"([^"]+)/.exec(bytes)?.[1];
          if (!id || leases.has(id)) return;
          leases.add(id);
          for (const { name, ms } of plan.filter(({ lease }) => lease === leases.size)) {
            struck.push(Bun.sleep(ms).then(() => (tally(name), strikes[name](i))));
          }
        },
      });
    }),
  );
  let build = startBuild();
  const workers = upTo(3).map(startWorker);

  try {
    let result;
    for (let awaited; awaited !== build;) result = await (await (awaited = build)).done;
    await Promise.all(struck);
    expect([result.status, struck.length, result.stderr]).toEqual([0, plan.length, result.stderr]);
    expect({ files: digestsOf(builtIn(folder)), counters: countersIn(result.stderr) })
      .toEqual(expected);
  } finally {
    for (const worker of [...workers, ...drained]) signalAll(worker, "SIGKILL");
    for (const proxy of proxies) proxy.close();
    rmSync(folder, { recursive: true, force: true });
  }
});
