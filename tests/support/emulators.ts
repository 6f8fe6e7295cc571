// fake-gcs-server and moto on loopback, each with one empty bucket. They keep everything in memory.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { devNull } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { fakeGcsServer, NO_METADATA, pythonWithMoto } from "../../scripts/emulators.ts";
import { freePort } from "./command.ts";

export const BUCKET = "shardline-test";

/** What a process needs in order to use the server at `url` as Cloud Storage. */
export const gcsEnv = (url) => ({ ...NO_METADATA, STORAGE_EMULATOR_HOST: url });

/** The same for S3. It hides whatever credentials the machine has. */
export const s3Env = (url) => ({
  ...NO_METADATA,
  AWS_ENDPOINT_URL_S3: url,
  AWS_ACCESS_KEY_ID: "test-key",
  AWS_SECRET_ACCESS_KEY: "test-secret",
  AWS_SESSION_TOKEN: "",
  AWS_PROFILE: "",
  AWS_REGION: "us-east-1",
  AWS_CONFIG_FILE: devNull,
  AWS_SHARED_CREDENTIALS_FILE: devNull,
});

/** Sets variables in this process, and returns what puts them back. */
export function setEnv(variables) {
  const before = Object.fromEntries(Object.keys(variables).map((key) => [key, process.env[key]]));
  for (const [name, value] of Object.entries(variables)) {
    if (value === undefined) delete process.env[name];
    else process.env[name] = value;
  }
  return () => void setEnv(before);
}

/** Starts a server, and waits for it to print what matches `ready`. */
async function launch(command, args, ready, env) {
  const child = spawn(command, args, { env: { ...process.env, ...NO_METADATA, ...env } });
  const kill = () => child.kill("SIGKILL");
  process.on("exit", kill);
  const closed = once(child, "close").finally(() => process.off("exit", kill));
  const match = await new Promise((resolve, reject) => {
    let output = "";
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (chunk) => {
        output = (output + chunk).slice(-4000);
        if (ready.test(output)) resolve(ready.exec(output));
      });
    }
    closed.then(() => reject(new Error(`${command} ended early:\n${output}`)), reject);
  });
  return { match, stop: async () => void (kill(), await closed) };
}

async function emulator(scheme, url, env, stop, [path, request]) {
  const answer = await fetch(url + path, request);
  if (!answer.ok) {
    await stop();
    throw new Error(`Cannot make a bucket: ${await answer.text()}`);
  }
  let folders = 0;
  return { url, env, newFolder: () => `${scheme}://${BUCKET}/case-${folders++}`, stop };
}

/** Gives `{ url, env, newFolder(), stop() }`. */
export async function startGcs() {
  const [program, port] = [fakeGcsServer(), await freePort()];
  const args = `-scheme http -host 127.0.0.1 -port ${port} -backend memory`.split(" ");
  // It looks an object up and deletes it in two steps, between which a second thread could get.
  const { stop } = await launch(program, args, /server started/, { GOMAXPROCS: "1" });
  const url = `http://127.0.0.1:${port}`;
  return emulator("gs", url, gcsEnv(url), stop, ["/storage/v1/b", {
    method: "POST",
    body: JSON.stringify({ name: BUCKET }),
  }]);
}

/** Gives `{ url, env, newFolder(), stop() }`. */
export async function startS3() {
  const script = join(import.meta.dirname, "moto_server.py");
  const { match, stop } = await launch(pythonWithMoto(), [script], /^(\d+)\n/m);
  const url = `http://127.0.0.1:${match[1]}`;
  return emulator("s3", url, s3Env(url), stop, [`/${BUCKET}`, { method: "PUT" }]);
}
