import { spawn, spawnSync } from "node:child_process";
import { createServer } from "node:net";
import { join } from "node:path";
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import { ROOT } from "../../scripts/fixtures.ts";

export const DENO = process.env.DENO_BINARY ?? "deno";
/** For a test whose subject is a difference between the runtimes. */
export const BOTH_RUNTIMES = ["deno", "bun"];
/** For any other test that needs a process: one runtime, except in `deno task test:soak`. */
export const RUNTIMES = (process.env.TEST_RUNTIMES ?? "deno").split(",");
export const IS_SOAK = RUNTIMES.length > 1;
/** In the place of a runtime, this has `shardline` and `succeed` run in the test's own thread. */
export const IN_PROCESS = "the test's process";
/** For a test that needs no process. The soak runs it in real ones all the same. */
export const CHEAP_RUNTIMES = IS_SOAK ? RUNTIMES : [IN_PROCESS];
export const CONFIG = join(ROOT, "deno.json");

/** The words that run a script under a runtime. */
export function launcher(runtime, script = join(ROOT, "src/cli/main.ts")) {
  return runtime === "deno"
    ? [DENO, "run", "-A", "--node-modules-dir=manual", "--config", CONFIG, script]
    : [process.execPath, script];
}

/** Starts a program in a folder whose `data` subfolder is the data directory. */
export function startProgram([program, ...args], cwd, env = {}) {
  const { INIT_CWD: _, ...inherited } = process.env;
  const child = spawn(program, args, {
    cwd,
    // Deno would otherwise ask the internet for a newer version, through any proxy of the test.
    env: {
      ...inherited,
      NO_COLOR: "1",
      DENO_NO_UPDATE_CHECK: "1",
      TFDS_DATA_DIR: join(cwd, "data"),
      ...env,
    },
    stdio: ["ignore", "pipe", "pipe"],
  });
  return follow(child);
}

/** Collects what a process prints. */
export function follow(child) {
  const output = { stdout: "", stderr: "" };
  child.stdout.setEncoding("utf8").on("data", (text) => output.stdout += text);
  child.stderr.setEncoding("utf8").on("data", (text) => output.stderr += text);
  const done = new Promise((resolve, reject) => {
    child.on("error", reject).on(
      "close",
      (status, signal) => resolve({ status, signal, ...output }),
    );
  });
  return { child, output, done };
}

export function start(runtime, cwd, args, env) {
  return startProgram([...launcher(runtime), ...args], cwd, env);
}

export async function shardline(runtime, cwd, args, env) {
  if (runtime !== IN_PROCESS) return start(runtime, cwd, args, env).done;
  return (await import("./in_process.ts")).runInProcess(cwd, args, env);
}

/** Runs a command that must succeed. */
export async function succeed(runtime, cwd, args, env) {
  const result = await shardline(runtime, cwd, args, env);
  if (result.status !== 0) {
    throw new Error(`${args.join(" ")} gave ${result.status}:\n${result.stderr}`);
  }
  return result;
}

export async function until(condition) {
  for (let tries = 0; !condition(); tries++) {
    if (tries > 12_000) throw new Error(`Never happened: ${condition}`);
    await sleep(5);
  }
}

export function works(program, ...args) {
  return spawnSync(program, args, { stdio: "ignore" }).status === 0;
}

export async function freePort() {
  const server = createServer();
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}
