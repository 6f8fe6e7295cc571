// Datasets to serve, and servers of them: in this process, or real ones.

import { afterAll } from "bun:test";
import { Buffer } from "node:buffer";
import { cpSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { createApp } from "../../src/serve/app.ts";
import { openCatalogue } from "../../src/serve/catalogue.ts";
import { launcher, startProgram, until } from "../support/command.ts";
import { datasetSource } from "../support/datasets.ts";
import { buildInThread } from "../support/in_process.ts";

export const SHARD = "sample-train.tfrecord-00001-of-00003";
export const FILES = "/files/sample/1.0.0";

/** The text of example `n`. */
export const textOf = (n, length) => `${n}:`.padEnd(length, "abcdefghij"[n % 10]);

/**
 * Builds "sample", in which example `n` is at index `n`, and returns the folder that holds `data`.
 */
export async function buildSample(
  scratch,
  { count = 30, length = 20, extra = "", ...options } = {},
) {
  const folder = scratch({
    "sample.ts": datasetSource(
      `metadata.set("big", 2n ** 60n);
      const examples = (count) =>
        range(count).map((n) => [n, { n, text: textOf(n, ${length}), label: n % 2 }]);
      return { train: examples(${count}), test: examples(3) };`,
      {
        top: `const textOf = ${textOf};`,
        extra: `disableShuffling: true, description: "Some words.", ${extra}`,
        features: `{
          n: features.scalar("int32"), text: features.text(),
          label: features.classLabel({ names: ["even", "odd"] }),
        }`,
      },
    ),
  });
  const dataDir = join(folder, "data");
  await buildInThread(join(folder, "sample.ts"), {
    dataDir,
    numShards: 3,
    quiet: true,
    ...options,
  });
  return folder;
}

export function copyOf(scratch, folder) {
  const copy = scratch();
  cpSync(folder, copy, { recursive: true });
  return copy;
}

/** An app over a folder's `data`. `get` sends it a request, and `logged` holds its log. */
export async function appOver(folder, { datasets, token } = {}) {
  const logged = [];
  const catalogue = await openCatalogue({ dataDir: join(folder, "data"), datasets });
  const app = createApp(catalogue, { token, log: (line) => logged.push(line) });
  const get = (path, headers, method) => app.request(path, { headers, method });
  const json = async (path) => {
    const response = await get(path);
    return [response.status, await response.json()];
  };
  return { app, get, json, logged };
}

/** Call once in a test file. Returns a function that starts a server and waits for its URL. */
export function realServers() {
  const started = [];
  afterAll(() => started.forEach(({ child }) => child.kill("SIGKILL")));
  return async (runtime, folder, { args = [], env, script } = {}) => {
    const command = [...launcher(runtime, script), "serve", "--port", "0", ...args];
    const server = startProgram(command, folder, {
      SHARDLINE_TOKEN: "",
      SHARDLINE_CACHE_DIR: join(folder, "cache"),
      ...env,
    });
    started.push(server);
    await until(() => server.output.stdout.endsWith("\n") || server.child.exitCode !== null);
    const [printed] = /http:\S+/.exec(server.output.stdout) ?? [];
    if (!printed) throw new Error(`The server did not start:\n${(await server.done).stderr}`);
    const { origin, port, searchParams } = new URL(printed);
    return { ...server, origin, port: Number(port), token: searchParams.get("token") };
  };
}

/**
 * Sends a path unmodified, and receives at most one buffer of the response until `read` is called.
 */
export function rawRequest(port, path, { host = "localhost", version = "1.1" } = {}) {
  const socket = connect(port, "127.0.0.1");
  socket.write(`GET ${path} HTTP/${version}\r\nHost: ${host}\r\nConnection: close\r\n\r\n`);
  let error;
  socket.on("error", (thrown) => error = thrown);
  const closed = new Promise((resolve) => socket.on("close", resolve));
  const parts = [];
  const started = new Promise((resolve) => socket.once("data", () => resolve(socket.pause())));
  socket.on("data", (part) => parts.push(part));
  const read = async () => {
    await Promise.race([started, closed]);
    socket.resume();
    await closed;
    return { text: Buffer.concat(parts).toString("latin1"), error };
  };
  return { socket, started, read };
}
