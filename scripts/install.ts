// Installs everything that the slow suite needs into .cache: `install.ts [GROUP…]`.
// An installer does nothing if its folder is complete.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { currentNode } from "./current_node.ts";
import { fakeGcsServer, pythonWithMoto } from "./emulators.ts";
import { CACHE_BYTECODE, fashionMnistFiles, pythonWithTfds, uv } from "./fixtures.ts";
import { kubernetesTools } from "./kubernetes_tools.ts";
import { pythonWithTfdsOnBeam } from "./wikipedia_tfds.ts";

/** The installers of one group run in turn, because they share downloads or a package manager. */
const GROUPS: Record<string, (() => unknown)[]> = {
  python: [pythonWithTfds, pythonWithTfdsOnBeam, pythonWithMoto],
  gcs: [fakeGcsServer],
  containers: [currentNode, fashionMnistFiles, kubernetesTools],
  engines: [prepareEngines],
};

/** Installs the engines, and does the work that would make their first start slow. */
async function prepareEngines(): Promise<void> {
  const { beam, beamForCloud } = await (await import("./engines.ts")).installEngines();
  const env = { ...process.env, ...CACHE_BYTECODE };
  for (const python of [beam, beamForCloud]) {
    execFileSync(python, ["-c", "import apache_beam.runners.worker.sdk_worker_main"], {
      env,
      stdio: "pipe",
    });
  }
  await (await import("./jvm_archives.ts")).makeJvmArchives();
}

async function installInChild(group: string): Promise<void> {
  const args = ["run", "-A", fileURLToPath(import.meta.url), group];
  const [status] = await once(spawn(process.execPath, args, { stdio: ["ignore", 2, 2] }), "exit");
  if (status !== 0) throw new Error(`Cannot install the group "${group}"`);
}

/** Runs each group in a process of its own, so that one computes while another downloads. */
export async function installAll(): Promise<void> {
  // Several groups use it.
  uv();
  const results = await Promise.allSettled(Object.keys(GROUPS).map(installInChild));
  for (const result of results) if (result.status === "rejected") throw result.reason;
}

if (import.meta.main) {
  const names = process.argv.slice(2);
  if (names.length === 0) await installAll();
  for (const name of names) {
    const group = GROUPS[name];
    if (!group) throw new Error(`The groups are ${Object.keys(GROUPS).join(", ")}, not "${name}"`);
    for (const install of group) await install();
  }
}
