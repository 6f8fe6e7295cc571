// The server's memory over time: behind one slow consumer, and with many clients at once.

import { Buffer } from "node:buffer";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { get, type IncomingMessage } from "node:http";
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import { RecordBatchReader } from "apache-arrow";
import { ROOT } from "../scripts/fixtures.ts";
import { openDataset } from "../src/mod.ts";
import { blob } from "./datasets/blobs.ts";
import { measure, median, printTable, SHARDLINE } from "./measure.ts";
import { clearOutput, OUTPUT } from "./workloads.ts";

const [COUNT, SIZE] = [4000, 100_000];
const [CLIENTS, EPOCHS] = [50, 10];
const SLOW = { bytesPerSecond: 20e6, seconds: 40 };
/**
 * The limit on the median memory in the third and fourth quarters of a run, relative to the second.
 * Buffers are still filling in the first quarter, and peaks depend on garbage collection timing.
 */
const MAX_GROWTH = 1.2;

/** The server itself, without the process of `deno task` around it. */
const SERVERS = {
  deno: [process.execPath, "run", "-A", "--node-modules-dir=manual", "src/cli/main.ts"],
  bun: SHARDLINE.bun,
};

/** Uses node:http, because it does not read ahead of its consumer. */
async function request(url: string): Promise<IncomingMessage> {
  const [response] = await once(get(url), "response");
  if (response.statusCode !== 200) throw new Error(`${url} gave ${response.statusCode}`);
  return response;
}

/** Reads a stream of 100 epochs at a limited rate, for a fixed time. Returns the bytes read. */
async function slowConsumer(stream: string): Promise<number> {
  const started = performance.now();
  let bytes = 0;
  for await (const chunk of await request(`${stream}&seed=1&epochs=100`)) {
    const due = (bytes += chunk.length) / SLOW.bytesPerSecond;
    if (due >= SLOW.seconds) return bytes;
    const early = started + due * 1000 - performance.now();
    if (early > 10) await sleep(early);
  }
  throw new Error("The slow consumer's stream ended early");
}

interface Client {
  query: string;
  /** The ids that it should get. */
  expected: number[];
}

/** Gives each client its own slice and shuffle seed. */
async function planClients(): Promise<Client[]> {
  const dataset = await openDataset<{ id: number }>("blobs", { dataDir: OUTPUT });
  const clients = [];
  for (let seed = 0; seed < CLIENTS; seed++) {
    const split = `train[${seed * 50}:${seed * 50 + 400}]`;
    const reader = dataset.read({
      split,
      shuffle: { seed },
      epochs: EPOCHS,
      columns: ["id"],
      workers: 0,
    });
    const expected = await Array.fromAsync(reader, ({ id }) => id);
    clients.push({ query: `split=${split}&seed=${seed}&epochs=${EPOCHS}`, expected });
  }
  return clients;
}

/** Runs all clients at once and checks every byte. Returns the total number of bytes. */
async function manyClients(stream: string, clients: Client[]): Promise<number> {
  const consume = async ({ query, expected }: Client, index: number): Promise<number> => {
    const response = await request(`${stream}&${query}`);
    let count = 0;
    for await (const batch of await RecordBatchReader.from(response)) {
      for (const { id, bytes } of batch) {
        if (id !== expected[count++] || Buffer.compare(bytes.toArray(), blob(id, SIZE)) !== 0) {
          throw new Error(`Example ${count} of client ${index} is wrong`);
        }
      }
    }
    if (count !== expected.length) throw new Error(`Client ${index} got only ${count} examples`);
    return count * SIZE;
  };
  const sizes = await Promise.all(clients.map(consume));
  return sizes.reduce((sum, size) => sum + size);
}

/** Runs `consume` against a new server, and samples its resident memory in MB. Needs /proc. */
async function watch(
  [program, ...args]: string[],
  consume: (stream: string) => Promise<number>,
): Promise<{ samples: number[]; bytes: number; seconds: number }> {
  const server = spawn(program!, [...args, "serve", "--data_dir", OUTPUT, "--port", "0"], {
    cwd: ROOT,
    env: { ...process.env, SHARDLINE_TOKEN: "" },
    stdio: ["ignore", "pipe", "inherit"],
  });
  const [url] = /http:\S+/.exec(String(await once(server.stdout, "data")))!;
  const samples: number[] = [];
  const sampler = setInterval(() => {
    const status = readFileSync(`/proc/${server.pid}/status`, "utf8");
    samples.push(Number(/^VmRSS:\s+(\d+)/m.exec(status)?.[1]) * 1024 / 1e6);
  }, 100);
  try {
    const started = performance.now();
    const bytes = await consume(`${url}stream/blobs?format=arrow`);
    return { samples, bytes, seconds: (performance.now() - started) / 1000 };
  } finally {
    clearInterval(sampler);
    server.kill();
  }
}

/** Returns whether the server's memory stayed flat. A wrong stream throws. */
export async function serve(): Promise<boolean> {
  clearOutput();
  await measure([...SHARDLINE.deno, "build", "bench/datasets/blobs.ts", "--data_dir", OUTPUT], {
    env: { ...process.env, BLOBS: `${COUNT}x${SIZE}` },
  });
  const clients = await planClients();
  const cases = {
    "One slow consumer": slowConsumer,
    [`${CLIENTS} clients at once`]: (stream: string) => manyClients(stream, clients),
  };
  const rows = [];
  let met = true;
  for (const [title, consume] of Object.entries(cases)) {
    for (const [runtime, command] of Object.entries(SERVERS)) {
      console.error(`${title} under ${runtime}`);
      const { samples, bytes, seconds } = await watch(command, consume);
      const quarter = samples.length / 4;
      const levels = [0, 1, 2, 3].map((i) => median(samples.slice(i * quarter, (i + 1) * quarter)));
      const growth = Math.max(...levels.slice(2)) / levels[1]!;
      met &&= growth <= MAX_GROWTH;
      rows.push([
        title,
        runtime,
        `${(bytes / 1e9).toFixed(1)} GB in ${seconds.toFixed(0)} s`,
        `${levels.map((level) => level.toFixed(0)).join(", ")} MB`,
        `${Math.max(...samples).toFixed(0)} MB`,
        `${growth.toFixed(2)}×${growth <= MAX_GROWTH ? "" : " (missed)"}`,
      ]);
    }
  }
  printTable(["Case", "Runtime", "Sent", "Median memory in each quarter", "Peak", "Growth"], rows);
  return met;
}
