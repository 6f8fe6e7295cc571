import { copyFile, mkdir, writeFile } from "node:fs/promises";
import { join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import process from "node:process";
import type { JobSpec } from "../../../../src/engine/driver/program.ts";
import type { Portable, RunnerOptions } from "../../../../src/engine/job/runner.ts";
import type { Stage } from "../../../../src/engine/job/stage.ts";
import { currentFolder, homeFolder } from "../../../../src/platform/base_folders.ts";
import { builtName, OWN_FOLDER } from "../../../../src/platform/runtime/own_copy.ts";
import { packPortable } from "../../bundle/pack.ts";
import { BUNDLE_FILE, JOB_FILE, type KitJob, lineOf, PROTOCOL_VERSION } from "../protocol.ts";
import { copyOwnCode } from "./own_code.ts";
import { packInputs } from "./pack_inputs.ts";

export interface KitContents {
  portable: Portable;
  options: RunnerOptions;
  /** The remaining stages, with their indexes. */
  stages: [number, Stage][];
  notes: string;
  /**
   * The runtime to ship to workers on other machines. Absent if the workers are on this machine.
   */
  runtime: string | undefined;
}

/**
 * Writes the folder that an external engine ships to each worker: everything that a slot needs
 * except the data.
 */
export async function writeKit(
  kit: string,
  { portable, options, stages, notes, runtime }: KitContents,
): Promise<void> {
  const { attachments, maxWorkerBytes } = options;
  const workerScript = relative(OWN_FOLDER, fileURLToPath(options.workerScript));
  const put = (name: string, contents: string | Uint8Array) => writeFile(join(kit, name), contents);
  await mkdir(kit);
  const bundle = await packPortable(portable, attachments);
  if (bundle) await put(BUNDLE_FILE, bundle.bytes);
  await copyOwnCode(join(kit, "shardline"), bundle?.modules ?? [], workerScript, portable.logger);
  await copyFile(new URL("../slot/start.sh", import.meta.url), join(kit, "start"));
  if (runtime) await copyFile(runtime, join(kit, "runtime"));
  else await put("local-runtime", process.execPath);

  const job: KitJob = {
    version: PROTOCOL_VERSION,
    spec: portable.spec as JobSpec,
    notes,
    bundle: bundle?.hash,
    workerScript: builtName(workerScript),
    maxWorkerBytes,
    cwd: currentFolder(),
    home: homeFolder(),
    inputs: runtime ? await packInputs(kit, attachments.share, portable.inputs()) : undefined,
  };
  await put(JOB_FILE, JSON.stringify(job));
  await put(
    "stages",
    stages.map(([stage, { name }]) => `${stage}-${name} ${lineOf({ stage })}`).join(""),
  );
}
