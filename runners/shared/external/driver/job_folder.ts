import { lstat, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { isRunning, thisProcess } from "../../../../src/platform/runtime/process_identity.ts";
import { TemporaryFolder } from "../../../../src/storage/local/temporary.ts";

const OWNER_FILE = "driver.json";

/**
 * Creates a temporary folder for a kit. Also removes the folders that killed drivers left behind,
 * since they are large.
 */
export async function newJobFolder(): Promise<TemporaryFolder> {
  const folder = new TemporaryFolder();
  await writeFile(folder.locate(OWNER_FILE), JSON.stringify(thisProcess()));
  for (const name of await readdir(tmpdir()).catch(() => [])) {
    // Errors are expected, because most of these folders have no owner file.
    if (name.startsWith("shardline-")) await removeIfOrphan(join(tmpdir(), name)).catch(() => {});
  }
  return folder;
}

async function removeIfOrphan(path: string): Promise<void> {
  if ((await lstat(path)).uid !== process.getuid?.()) return;
  const owner = JSON.parse(await readFile(join(path, OWNER_FILE), "utf8"));
  if (isRunning(owner) === false) await rm(path, { recursive: true });
}
