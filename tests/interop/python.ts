// One Python process for each test file. Tests call it synchronously, through two named pipes.

import { afterAll } from "bun:test";
import { execFileSync, spawn } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { PYTHON_ENV, pythonWithTfds } from "../../scripts/fixtures.ts";

let server;

function startServer() {
  const folder = fs.mkdtempSync(join(tmpdir(), "shardline-python-"));
  const pipes = ["requests", "replies"].map((name) => join(folder, name));
  execFileSync("mkfifo", pipes);
  const command = [pythonWithTfds(), join(import.meta.dirname, "python_server.py")];
  // The shell opens the pipes, so a Python that fails to start closes them and nothing hangs.
  spawn("sh", ["-c", 'exec "$1" "$2" <"$3" >"$4"', "sh", ...command, ...pipes], {
    env: PYTHON_ENV,
    stdio: ["ignore", "ignore", "inherit"],
  }).unref();
  return { folder, requests: fs.openSync(pipes[0], "w"), replies: fs.openSync(pipes[1], "r") };
}

/** The process ends when its input does. */
function stopServer() {
  if (!server) return;
  for (const pipe of [server.requests, server.replies]) fs.closeSync(pipe);
  fs.rmSync(server.folder, { recursive: true });
  server = undefined;
}

afterAll(stopServer);

/** Calls a function of a Python file in this folder. Its arguments and result travel as JSON. */
export function askPython(script, name, ...args) {
  const { folder, requests, replies } = server ??= startServer();
  const request = { script: join(import.meta.dirname, script), function: name, args, folder };
  fs.writeFileSync(requests, `${JSON.stringify(request)}\n`);
  const reply = Buffer.alloc(1);
  fs.readSync(replies, reply);
  const textOf = (file) => fs.readFileSync(join(folder, file), "utf8");
  if (String(reply) === ".") return JSON.parse(textOf("answer.json"));
  const output = textOf("output.txt");
  stopServer();
  throw new Error(`${name} of ${script} failed:\n${output}`);
}

export const askTfds = (name, ...args) => askPython("tfds_views.py", name, ...args);
