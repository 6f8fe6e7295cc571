import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { ownVersion } from "../runners/cluster/version.ts";
import { CoordinatorClient } from "../runners/cluster/worker/coordinator_client.ts";
import { Session } from "../runners/cluster/worker/session.ts";
import type { WorkerSlot } from "../runners/cluster/worker/slot.ts";
import { ROOT } from "../scripts/fixtures.ts";
import type { CrowdResult } from "./crowd_coordinator.ts";
import { printTable, RUN_SCRIPT } from "./measure.ts";
import { clearOutput, OUTPUT } from "./workloads.ts";

const [WORKERS, TASKS] = [1000, 100_000];

const COMMANDS = { Deno: RUN_SCRIPT.deno, Bun: RUN_SCRIPT.bun };

/** Its attempts take no time, and give a manifest of the usual size. */
const INSTANT: WorkerSlot = {
  ready: Promise.resolve(),
  attempt: ({ task: { index } }) =>
    Promise.resolve({
      result: { index, padding: "x".repeat(400) },
      count: 1,
      files: [],
      notes: [],
    }),
  stop() {},
};

async function lease([program, ...words]: string[]): Promise<[string[], boolean]> {
  clearOutput();
  const script = ["bench/crowd_coordinator.ts", String(TASKS), OUTPUT];
  const child = spawn(program!, [...words, ...script], {
    cwd: ROOT,
    stdio: ["pipe", "pipe", "inherit"],
  });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const nextLine = async (): Promise<string> => (await lines.next()).value ?? "";
  const url = (await nextLine()).split(" ").at(-1)!;
  const version = await ownVersion();
  let joined = 0;
  const shifts = Array.from({ length: WORKERS }, (_, i) =>
    new Session({
      link: new CoordinatorClient({ url, token: "bench" }),
      hello: { version, name: `worker-${i}`, runtime: "simulated", threads: 1, stays: false },
      openSlot: () => INSTANT,
      onJoin: () => joined++,
    }));
  const ended = Promise.all(shifts.map((shift) => shift.run()));
  while (joined < WORKERS) await sleep(50);
  child.stdin.write("go\n");
  const { seconds, cpuSeconds, retries }: CrowdResult = JSON.parse(await nextLine());
  const peak = /^VmHWM:\s+(\d+)/m.exec(readFileSync(`/proc/${child.pid}/status`, "utf8"))![1];
  for (const shift of shifts) shift.stop();
  await ended;
  const fewest = Math.min(...shifts.map(({ tasks }) => tasks));
  const cells = [
    `${seconds.toFixed(1)} s`,
    (TASKS / seconds).toFixed(0),
    `${(1000 * cpuSeconds / TASKS).toFixed(2)} ms`,
    `${(Number(peak) * 1024 / 1e6).toFixed(0)} MB`,
    String(retries),
    String(fewest),
  ];
  return [cells, retries === 0 && joined === WORKERS && fewest > 0];
}

/** Real workers' loops, without their tasks. Returns whether no worker or lease was lost. */
export async function crowd(): Promise<boolean> {
  const rows = [];
  let met = true;
  for (const [runtime, command] of Object.entries(COMMANDS)) {
    const [cells, held] = await lease(command);
    rows.push([runtime, ...cells]);
    met &&= held;
  }
  const header = [
    "Time",
    "Leases a second",
    "CPU a lease",
    "Memory",
    "Retries",
    "Fewest tasks of a worker",
  ];
  printTable(["Coordinator", ...header], rows);
  return met;
}
