// One Python process for each test file. Tests call it through two named pipes, which unlike a
// child's own streams can be used synchronously.

import { afterAll } from "bun:test";
import { execFileSync, spawn } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { PYTHON_ENV, pythonWithTfds } from "../../scripts/fixtures.ts";

function startServer(python) {
  const folder = fs.mkdtempSync(join(tmpdir(), "shardline-python-"));
  const pipes = ["requests", "replies"].map((name) => join(folder, name));
  execFileSync("mkfifo", pipes);
  const command = [python, join(import.meta.dirname, "python_server.py")];
  // The shell opens the pipes, so a Python that fails to start closes them and nothing hangs.
  spawn("sh", ["-c", 'exec "$1" "$2" <"$3" >"$4"', "sh", ...command, ...pipes], {
    // Idle BLAS threads spin, and so slow down the test file that runs beside this one.
    env: { ...PYTHON_ENV, OPENBLAS_NUM_THREADS: "1", OMP_NUM_THREADS: "1" },
    stdio: ["ignore", "ignore", "inherit"],
  }).unref();
  return { folder, requests: fs.openSync(pipes[0], "w"), replies: fs.openSync(pipes[1], "r") };
}

/**
 * Call once in a test file. Its functions take a Python file's path from this folder, the name of
 * a function in it, and arguments. Arguments and results travel as JSON.
 */
export function pythonProcess(findPython) {
  let server;
  const reply = Buffer.alloc(1);

  /** The process ends when its input does. */
  function stop() {
    if (!server) return;
    for (const pipe of [server.requests, server.replies]) fs.closeSync(pipe);
    fs.rmSync(server.folder, { recursive: true });
    server = undefined;
  }

  function send(path, name, args) {
    const { folder, requests } = server ??= startServer(findPython());
    const request = { script: resolve(import.meta.dirname, path), function: name, args, folder };
    fs.writeFileSync(requests, `${JSON.stringify(request)}\n`);
    reply.fill(0);
  }

  function resultOf(name) {
    const textOf = (file) => fs.readFileSync(join(server.folder, file), "utf8");
    if (String(reply) === ".") return JSON.parse(textOf("answer.json"));
    const output = textOf("output.txt");
    stop();
    throw new Error(`${name} failed:\n${output}`);
  }

  afterAll(stop);
  return {
    ask(path, name, ...args) {
      send(path, name, args);
      fs.readSync(server.replies, reply, 0, 1, null);
      return resultOf(name);
    },
    /** For a function that needs a server which runs in the test's own process. */
    async askAsync(path, name, ...args) {
      send(path, name, args);
      await promisify(fs.read)(server.replies, reply, 0, 1, null);
      return resultOf(name);
    },
  };
}

export const askPython = pythonProcess(pythonWithTfds).ask;
export const askTfds = (name, ...args) => askPython("tfds_views.py", name, ...args);
