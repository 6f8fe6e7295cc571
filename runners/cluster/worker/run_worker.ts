// The `worker` command.

import { availableParallelism, hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import process from "node:process";
import { Reporter } from "../../../src/engine/driver/reporter.ts";
import { ShardlineError, UsageError } from "../../../src/platform/errors.ts";
import { checkToken, givenToken, isLoopback } from "../../../src/platform/http/access.ts";
import { checkCount } from "../../../src/platform/options.ts";
import { RUNTIME, runtimeName } from "../../../src/platform/runtime/own_command.ts";
import { displayPath, formatSeconds, plural, quote } from "../../../src/platform/text.ts";
import { resolveCacheDir } from "../../../src/storage/cache_dir.ts";
import { toLocation } from "../../../src/storage/location.ts";
import { LIMITS } from "../protocol.ts";
import { ownVersion } from "../version.ts";
import { type CoordinatorAddress, CoordinatorClient } from "./coordinator_client.ts";
import { ProcessSlots } from "./process_slots.ts";
import { sandboxFor } from "./sandbox.ts";
import { Session } from "./session.ts";

/** Bun allows 256 concurrent requests. Each thread needs one, and heartbeats must not be queued. */
const MAX_THREADS = RUNTIME === "bun" ? 250 : LIMITS.threads;
/** Shorter outages are not logged. */
const LOG_OUTAGE_AFTER_MS = 2000;
/** How long a draining worker waits for an unreachable coordinator to accept its results. */
const DRAIN_TIMEOUT_MS = 5000;
/**
 * Signals within this interval count as one, because a Ctrl-C can arrive from both the terminal and
 * `deno task`.
 */
const DUPLICATE_SIGNAL_MS = 500;
/** With `--stay`, the pause that lets the coordinator of a finished build exit. */
const BETWEEN_BUILDS_MS = 500;

/** The options of `shardline worker`. */
export interface WorkerOptions {
  url: string;
  token?: string;
  workers?: number;
  name?: string;
  stay?: boolean;
  sandbox?: boolean;
  allowHosts?: string[];
  tlsCa?: string;
  patienceSeconds?: number;
  healthPort?: number;
  cacheDir?: string;
  quiet?: boolean;
}

export async function runWorker(options: WorkerOptions, workerScript: URL): Promise<void> {
  if (options.healthPort === undefined) return await work(options, workerScript);
  const health = await (await import("./serve_health.ts")).serveHealth(options.healthPort);
  await work(options, workerScript).finally(health.close);
}

async function work(options: WorkerOptions, workerScript: URL): Promise<void> {
  const {
    workers: threads = Math.min(availableParallelism(), MAX_THREADS),
    stay = false,
    quiet = false,
  } = options;
  const { name = `${hostname()}-${process.pid}`, patienceSeconds = stay ? Infinity : 600 } =
    options;
  checkCount("--workers", threads, 1, MAX_THREADS);
  const sandbox = sandboxFor(options.sandbox ?? false, options.allowHosts);
  const address = await addressOf(options);
  // Hide the token from install scripts and from programs that a step starts.
  delete process.env.SHARDLINE_TOKEN;
  const reporter = new Reporter(quiet);
  const log = (line: string): void => reporter.log(line);
  // Keep running if the output pipe is closed.
  for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});
  const { protocol, hostname: host } = new URL(address.url);
  if (protocol === "http:" && !isLoopback(host)) {
    reporter.warn("Over plain HTTP, whoever controls the network can run code on this machine.");
  }

  const hello = {
    version: await ownVersion(),
    name: name.slice(0, 100),
    runtime: runtimeName(),
    threads,
    stays: stay,
  };
  const client = new CoordinatorClient(address);
  const cacheDir = resolveCacheDir(options.cacheDir);
  let session: Session;
  let leaving: { since: number; error?: Error } | undefined;

  function leave(): void {
    if (leaving && performance.now() - leaving.since > DUPLICATE_SIGNAL_MS) return session.stop();
    if (!leaving) log("Finishing the current tasks. Signal again to drop them.");
    leaving ??= { since: performance.now() };
    session.drain();
  }
  process.on("SIGINT", leave).on("SIGTERM", leave);

  let outage: { since: number; logged: boolean } | undefined;
  client.onContact = (problem) => {
    if (problem === undefined) {
      if (outage?.logged) log(`Reached ${address.url}`);
      return outage = undefined;
    }
    outage ??= { since: performance.now(), logged: false };
    const ms = performance.now() - outage.since;
    if (!outage.logged && ms >= LOG_OUTAGE_AFTER_MS) {
      log(`Waiting for the coordinator at ${address.url}: ${problem}`);
      outage.logged = true;
    }
    if (leaving && ms >= DRAIN_TIMEOUT_MS) session.stop();
    if (ms < 1000 * patienceSeconds) return;
    const error = new ShardlineError(
      `Gave up on the coordinator at ${address.url} after ${formatSeconds(ms / 1000)}: ${problem}`,
    );
    leaving = { since: 0, error };
    session.stop();
  };

  do {
    const slots = new ProcessSlots({
      workerScript,
      address,
      client,
      threads,
      cacheDir,
      sandbox,
      log,
    });
    let hasJoined = false;
    session = new Session({
      client,
      hello,
      openSlot: (job, leaseMs) => slots.open(job, leaseMs),
      onJoin() {
        if (!hasJoined) {
          log(`Joined ${address.url} as ${quote(name)}, with ${plural(threads, "thread")}`);
        }
        hasJoined = true;
      },
      onFailure: ({ task }, { error }) =>
        reporter.warn(`Failed at ${task.label}: ${error.message}`),
    });
    const ended = await session.run().finally(() => slots.close());
    if (leaving?.error) throw leaving.error;
    const summary = `${plural(session.tasks, "task")} ran here`;
    log(ended ? `The build has ${ended}. ${summary}` : `Left the build. ${summary}`);
    if (stay && !leaving) await sleep(BETWEEN_BUILDS_MS);
  } while (stay && !leaving);
}

async function addressOf(
  { url: given, token: flag, tlsCa }: WorkerOptions,
): Promise<CoordinatorAddress> {
  const url = URL.parse(given.includes("://") ? given : `http://${given}`);
  if (!url || !/^https?:$/.test(url.protocol)) {
    throw new UsageError(
      `Cannot join ${quote(displayPath(given))}: expected a URL such as http://10.0.0.5:7428`,
    );
  }
  // Also accept the status page's URL, which has the token in its query.
  const token = givenToken(flag ?? url.searchParams.get("token") ?? undefined);
  if (token === undefined) {
    throw new UsageError("Give the coordinator's token, as --token or as SHARDLINE_TOKEN");
  }
  const ca = tlsCa === undefined
    ? undefined
    : (await (await import("../tls.ts")).readCertificate(toLocation(tlsCa)))[0];
  return { url: url.origin + url.pathname.replace(/\/+$/, ""), token: checkToken(token), ca };
}
