import { execFile } from "node:child_process";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { promisify } from "node:util";
import { messageOf, ShardlineError } from "../../src/base/errors.ts";
import type { Manifest } from "./format.ts";
import type { UnpackOptions } from "./unpack.ts";

export async function installPackages(
  folder: string,
  { dependencies, tarballs }: Manifest,
  { runScripts, signal }: UnpackOptions,
): Promise<void> {
  const all = { ...dependencies };
  for (const { name, file } of tarballs) all[name] = `file:./${file}`;
  await writeFile(join(folder, "package.json"), JSON.stringify({ dependencies: all }));
  if (Object.keys(all).length === 0) return;
  const args = ["install", "--no-audit", "--no-fund", `--ignore-scripts=${!runScripts}`];
  await promisify(execFile)("npm", args, { cwd: folder, signal }).catch((error) => {
    throw new ShardlineError(`Cannot install the job's packages: ${messageOf(error)}`);
  });
}
