import { afterAll } from "bun:test";
import { spawn } from "node:child_process";
import process from "node:process";
import { follow, launcher, start, until, works } from "./command.ts";

export const TOKEN = "a-test-token";

/** Whether a worker can be given a view of the disk in which some folders are empty. */
export const canHide = works("unshare", "-rm", "mount", "-t", "tmpfs", "none", "/tmp");

/** The words before a command to which these folders are empty. */
export function hiding(folders) {
  const hide = 'while [ "$1" != -- ]; do mount -t tmpfs none "$1" || exit 9; shift; done; shift';
  if (folders.length === 0) return [];
  return ["unshare", "-rm", "sh", "-c", `${hide}; exec "$@"`, "sh", ...folders, "--"];
}

/** Signals a worker together with the processes that it has started. */
export function signalAll({ child }, signal) {
  try {
    process.kill(-child.pid, signal);
  } catch {
    // It has ended.
  }
}

/** Call once in a test file. Whatever its functions start is killed at the end. */
export function clusters(scratch) {
  const [builds, workers] = [[], []];
  afterAll(() => {
    for (const { child } of builds) child.kill("SIGKILL");
    for (const worker of workers) signalAll(worker, "SIGKILL");
  });

  /** Starts `build` or `run` without threads of its own, and waits until it listens. */
  async function coordinate(runtime, folder, args, env = {}) {
    const unless = (flag, value) => args.includes(flag) ? [] : [flag, value];
    const flags = ["--runner", "cluster", ...unless("--workers", "0"), ...unless("--port", "0")];
    const build = start(runtime, folder, [...args, ...flags], { SHARDLINE_TOKEN: TOKEN, ...env });
    builds.push(build);
    let ended = false;
    build.done.then(() => ended = true);
    await until(() => ended || build.output.stdout.includes("\n"));
    const url = /worker (\S+)/.exec(build.output.stdout)?.[1];
    const status = async () => (await fetch(`${url}/v1/status?token=${TOKEN}`)).json();
    return { ...build, url, status };
  }

  /** Starts a worker of one thread, with a home of its own. The `hidden` folders are empty to it. */
  function work(runtime, url, { args = [], env = {}, hidden = [], home = scratch() } = {}) {
    const [program, ...words] = [
      ...hiding(hidden),
      ...launcher(runtime),
      ...["worker", url, ...args.includes("--workers") ? [] : ["--workers", "1"], ...args],
    ];
    const own = { SHARDLINE_TOKEN: TOKEN, SHARDLINE_CACHE_DIR: `${home}/cache`, TMPDIR: home };
    const child = spawn(program, words, {
      cwd: home,
      env: { ...process.env, NO_COLOR: "1", ...own, ...env },
      stdio: ["ignore", "pipe", "pipe"],
      detached: true,
    });
    const worker = { ...follow(child), home };
    workers.push(worker);
    return worker;
  }

  return { coordinate, work };
}

/** Like `until`, for a condition on a coordinator's status. */
export async function untilStatus(build, condition) {
  for (let tries = 0; tries < 3000; tries++) {
    const status = await build.status();
    if (condition(status)) return status;
    await Bun.sleep(20);
  }
  throw new Error(`Never happened: ${condition}`);
}

/** The counters that a job printed. */
export function countersIn(stderr) {
  return /^Counters\n(?: {2}.*\n)+/m.exec(stderr)?.[0];
}
