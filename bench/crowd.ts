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

/** A fake slot whose attempts finish immediately, with a manifest of typical size. */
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

async function measureLeasing([program, ...args]: string[]): Promise<[string[], boolean]> {
  clearOutput();
  const script = ["bench/crowd_coordinator.ts", String(TASKS), OUTPUT];
  const child = spawn(program!, [...args, ...script], {
    cwd: ROOT,
    stdio: ["pipe", "pipe", "inherit"],
  });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const nextLine = async (): Promise<string> => (await lines.next()).value ?? "";
  const url = (await nextLine()).split(" ").at(-1)!;
  const version = await ownVersion();
  let joined = 0;
  const sessions = Array.from({ length: WORKERS }, (_, i) =>
    new Session({
      client: new CoordinatorClient({ url, token: "bench" }),
      hello: { version, name: `worker-${i}`, runtime: "simulated", threads: 1, stays: false },
      openSlot: () => INSTANT,
      onJoin: () => joined++,
    }));
  const ended = Promise.all(sessions.map((session) => session.run()));
  while (joined < WORKERS) await sleep(50);
  child.stdin.write("go\n");
  const { seconds, cpuSeconds, retries }: CrowdResult = JSON.parse(await nextLine());
  const peak = /^VmHWM:\s+(\d+)/m.exec(readFileSync(`/proc/${child.pid}/status`, "utf8"))![1];
  for (const session of sessions) session.stop();
  await ended;
  const fewest = Math.min(...sessions.map(({ tasks }) => tasks));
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

/**
 * Load-tests the coordinator with many real worker sessions whose tasks take no time. Returns
 * whether no worker or lease was lost.
 */
export async function crowd(): Promise<boolean> {
  const rows = [];
  let met = true;
  for (const [runtime, command] of Object.entries(COMMANDS)) {
    const [cells, passed] = await measureLeasing(command);
    rows.push([runtime, ...cells]);
    met &&= passed;
  }
  const header = [
    "Time",
    "Leases per second",
    "CPU time per lease",
    "Memory",
    "Retries",
    "Minimum tasks per worker",
  ];
  printTable(["Coordinator", ...header], rows);
  return met;
}
