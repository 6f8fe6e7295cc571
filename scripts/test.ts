// Runs the tests with the Bun that npm installed. Further arguments go to `bun test`, and a path
// among them chooses the tests. With --interop, runs the suite that installs TFDS, the
// engines and the clouds' emulators instead.

import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { currentNode } from "./current_node.ts";
import { fakeGcsServer, NO_METADATA, pythonWithMoto } from "./emulators.ts";
import { installEngines } from "./engines.ts";
import { fashionMnistFiles, pythonWithTfds, ROOT } from "./fixtures.ts";
import { kubernetesTools } from "./kubernetes_tools.ts";
import { wikipediaTfds } from "./wikipedia_tfds.ts";

const interop = process.argv.includes("--interop");
const args = process.argv.slice(2).filter((arg) => arg !== "--interop");
if (interop) {
  // Installing inside a test would count against its time limit.
  pythonWithTfds();
  fashionMnistFiles();
  wikipediaTfds();
  fakeGcsServer();
  pythonWithMoto();
  kubernetesTools();
  currentNode();
  await installEngines();
}
const suites = readdirSync(join(ROOT, "tests"))
  .filter((name) => name !== "support" && (name === "interop") === interop)
  .map((name) => `./tests/${name}`);
const paths = args.some((arg) => arg.includes("tests/")) ? [] : suites;

// No test may reach a real cloud. These are not URLs, so a bucket is refused until a test sets them.
const NO_CLOUD = { STORAGE_EMULATOR_HOST: "not in tests", AWS_ENDPOINT_URL_S3: "not in tests" };

const bun = join(ROOT, "node_modules", "bun", "bin", "bun.exe");
const { status, error } = spawnSync(bun, [
  "test",
  "--timeout",
  interop ? "300000" : "90000",
  // Many tests wait for a lease or a retry. The engines have time limits that load could trip.
  ...interop ? [] : [`--parallel=${Math.min(availableParallelism(), 4)}`],
  ...paths,
  ...args,
], {
  cwd: ROOT,
  stdio: "inherit",
  env: { ...process.env, ...NO_METADATA, ...NO_CLOUD, DENO_BINARY: process.execPath },
});
if (error) throw error;
process.exit(status ?? 1);
