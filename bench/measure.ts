import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { PYTHON_ENV, pythonWithTfds, ROOT } from "../scripts/fixtures.ts";
import { answerIn } from "../scripts/wikipedia_tfds.ts";

export interface Cost {
  seconds: number;
  /** The peak resident memory of each process that the command started, added up. */
  megabytes: number;
}

export interface Measurement extends Cost {
  status: number | null;
  stdout: string;
  stderr: string;
}

/** How a user starts a script of their own under each runtime. */
export const RUN_SCRIPT = {
  deno: [process.execPath, "run", "-A", "--node-modules-dir=manual"],
  bun: [join(ROOT, "node_modules", ".bin", "bun")],
};

/** How a user starts a command in the checkout. */
export const SHARDLINE = {
  deno: [process.execPath, "task", "--quiet"],
  bun: [...RUN_SCRIPT.bun, "src/cli/main.ts"],
};

function recordPeaks(pid: string, peaks: Map<string, number>): void {
  try {
    const kilobytes = /^VmHWM:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1];
    if (kilobytes) peaks.set(pid, Number(kilobytes));
    for (const thread of readdirSync(`/proc/${pid}/task`)) {
      const children = readFileSync(`/proc/${pid}/task/${thread}/children`, "utf8");
      for (const child of children.match(/\d+/g) ?? []) recordPeaks(child, peaks);
    }
  } catch {
    // The process or one of its threads has just ended.
  }
}

/** Times a whole command. It needs Linux's /proc. */
export async function measure(
  [program, ...args]: string[],
  { env = process.env, mayFail = false, cwd = ROOT } = {},
): Promise<Measurement> {
  // Flush the writes of earlier commands, so that they do not slow down this one.
  execFileSync("sync");
  const started = performance.now();
  const child = spawn(program!, args, { cwd, env, stdio: ["ignore", "pipe", "pipe"] });
  const output = { stdout: "", stderr: "" };
  child.stdout.on("data", (chunk) => output.stdout += chunk);
  child.stderr.on("data", (chunk) => output.stderr += chunk);
  const peaks = new Map<string, number>();
  const watch = setInterval(() => recordPeaks(String(child.pid), peaks), 50);
  const [status] = await once(child, "close");
  const seconds = (performance.now() - started) / 1000;
  clearInterval(watch);
  if (status !== 0 && !mayFail) throw new Error(`${args.join(" ")} failed:\n${output.stderr}`);
  const megabytes = [...peaks.values()].reduce((sum, peak) => sum + peak, 0) * 1024 / 1e6;
  return { seconds, megabytes, status, ...output };
}

/** The median time and the highest memory of some runs. */
function summariseRuns(runs: Cost[]): Cost {
  return {
    seconds: median(runs.map(({ seconds }) => seconds)),
    megabytes: Math.max(...runs.map(({ megabytes }) => megabytes)),
  };
}

/**
 * Runs the candidates round-robin, so that a change in the machine's speed affects all equally. A
 * candidate whose first run is slow gets fewer runs. Returns a summary of each one's runs.
 */
export async function measureInterleaved(candidates: (() => Promise<Cost>)[]): Promise<Cost[]> {
  const runs = candidates.map((): Cost[] => []);
  for (let round = 0; round < 5; round++) {
    for (const [i, run] of candidates.entries()) {
      const first = runs[i]![0]?.seconds ?? 0;
      if (round < (first < 5 ? 5 : first < 25 ? 3 : 1)) runs[i]!.push(await run());
    }
  }
  return runs.map(summariseRuns);
}

/** Runs a Python script whose last line is JSON. */
export async function pythonPeer(
  ...command: string[]
): Promise<{ result: unknown; megabytes: number }> {
  const { stdout, megabytes } = await measure(command, { env: PYTHON_ENV });
  return { result: answerIn(stdout), megabytes };
}

/** Runs a command of `tfds_peer.py`. */
export function tfdsPeer(...args: string[]): ReturnType<typeof pythonPeer> {
  return pythonPeer(pythonWithTfds(), "bench/tfds_peer.py", ...args);
}

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1]!;
}

export function printTable(header: string[], rows: string[][]): void {
  for (const row of [header, header.map(() => "---"), ...rows]) {
    console.log(`| ${row.join(" | ")} |`);
  }
}
