import { deepStrictEqual } from "node:assert";
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import { CACHE, ROOT } from "../scripts/fixtures.ts";
import type { Status } from "../runners/cluster/coordinator/status.ts";
import { median, printTable, SHARDLINE } from "./measure.ts";
import { buildOurs, digestOfShards, WORKLOADS } from "./workloads.ts";

type Runtime = keyof typeof SHARDLINE;

const RUNS = 5;
const [PORT, TOKEN] = ["17428", "bench"];
const URL = `http://127.0.0.1:${PORT}`;
const ROWS = WORKLOADS.find(({ name }) => name === "rows")!;
/** Targets: the speed relative to the local runner, and the slowdown that a slow worker causes. */
const [MIN_SPEED, MAX_SLOWDOWN] = [0.7, 1.5];

function startWorker(runtime: Runtime, name: string): ChildProcess {
  const [program, ...args] = SHARDLINE[runtime];
  const flags = ["--token", TOKEN, "--workers", "1", "--name", name];
  const cache = ["--cache_dir", join(CACHE, "bench-worker")];
  const options = { cwd: ROOT, stdio: "ignore", detached: true } as const;
  return spawn(program!, [...args, "worker", URL, ...flags, ...cache], options);
}

/** Once the worker has its first lease, lets it run for only 5 ms in every 100 ms. */
async function slowDown(worker: ChildProcess, until: AbortSignal): Promise<void> {
  const hasLease = ({ workers }: Status): boolean =>
    workers.some(({ name, leases }) => name === "slow" && leases.length > 0);
  const status = (): Promise<Status> =>
    fetch(`${URL}/v1/status?token=${TOKEN}`).then((response) => response.json());
  while (!await status().then(hasLease, () => false)) {
    if (until.aborted) throw new Error("The slow worker never had a lease");
    await sleep(20);
  }
  while (!until.aborted && worker.exitCode === null) {
    try {
      process.kill(-worker.pid!, "SIGSTOP");
      await sleep(95);
      process.kill(-worker.pid!, "SIGCONT");
    } catch {
      return;
    }
    await sleep(5);
  }
}

interface Setup {
  /** The workers' names. If there are none, the build uses the local runner. */
  workers: string[];
  /** Whether the workers start together with the build, instead of before it. */
  cold?: boolean;
  flags?: string[];
}

async function build(
  runtime: Runtime,
  { workers, cold, flags = [] }: Setup,
): Promise<[number, string]> {
  const children = workers.map((name) => startWorker(runtime, name));
  const exits = children.map((child) => once(child, "exit"));
  if (children.length > 0 && !cold) await sleep(2500);
  const finished = new AbortController();
  const slow = children[workers.indexOf("slow")];
  const slowing = slow && slowDown(slow, finished.signal);
  const cluster = ["--runner", "cluster", "--workers", "0", "--port", PORT, "--token", TOKEN];
  const { seconds, directory } = await buildOurs(
    ROWS,
    runtime,
    1,
    children.length > 0 ? [...cluster, ...flags] : undefined,
  )
    .finally(() => finished.abort());
  await slowing;
  for (const child of children) child.kill();
  await Promise.all(exits);
  return [seconds, digestOfShards(directory)];
}

const SETUPS = {
  "Local runner, 2 threads": { workers: [] },
  "2 workers": { workers: ["a", "b"] },
  "2 workers that start with the build": { workers: ["a", "b"], cold: true },
  "2 workers and a slow one": { workers: ["a", "b", "slow"] },
  "The same with --max_backups 0": { workers: ["a", "b", "slow"], flags: ["--max_backups", "0"] },
} satisfies Record<string, Setup>;

/** Builds `rows` on workers of one thread each. Returns whether both targets were met. */
export async function cluster(): Promise<boolean> {
  const rows = Object.keys(SETUPS).map((name) => [name]);
  let met = true;
  for (const runtime of ["deno", "bun"] as const) {
    const times = rows.map((): number[] => []);
    const digests = new Set<string>();
    // Interleave the setups, so that a change in the machine's speed affects all equally.
    for (let run = 0; run < RUNS; run++) {
      for (const [i, [name, setup]] of Object.entries<Setup>(SETUPS).entries()) {
        if (setup.flags && run > 0) continue;
        const [seconds, bytes] = await build(runtime, setup);
        console.error(`${runtime}: ${name}: ${seconds.toFixed(2)} s`);
        times[i]!.push(seconds);
        digests.add(bytes);
      }
    }
    deepStrictEqual(digests.size, 1, "The shards differ between builds");
    const [local, two, ...others] = times.map(median) as [number, number, ...number[]];
    const speed = (seconds: number): string =>
      `${(100 * local / seconds).toFixed(0)}% of local speed`;
    const delay = (seconds: number): string =>
      `${(seconds / two).toFixed(2)}× the time of 2 workers`;
    for (const [i, seconds] of [local, two, ...others].entries()) {
      rows[i]!.push(
        `${seconds.toFixed(2)} s`,
        i === 0 ? "" : i < 3 ? speed(seconds) : delay(seconds),
      );
    }
    met &&= local / two >= MIN_SPEED && others[1]! / two <= MAX_SLOWDOWN;
  }
  printTable(["Build of rows", "Deno", "Ratio", "Bun", "Ratio"], rows);
  return met;
}
