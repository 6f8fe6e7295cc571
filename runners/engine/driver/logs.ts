import { mkdir, readdir, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { uniqueName } from "../../../src/base/digest.ts";
import { resolveCacheDir } from "../../../src/store/cache_dir.ts";
import { fileError } from "../../../src/store/file_errors.ts";

const KEEP_MS = 14 * 24 * 60 * 60 * 1000;

const timeOf = (ms: number): string => new Date(ms).toISOString().replace(/[-:]|\..*/g, "");

/** Makes an empty log, and drops old ones. Only its owner may read it: settings can be secrets. */
export async function newLogFile(engine: string): Promise<string> {
  const folder = join(resolveCacheDir(), "logs");
  const path = join(folder, `${timeOf(Date.now())}-${engine}-${uniqueName().slice(0, 4)}.log`);
  try {
    await mkdir(folder, { recursive: true });
    await writeFile(path, "", { mode: 0o600 });
    const oldest = timeOf(Date.now() - KEEP_MS);
    for (const name of await readdir(folder)) {
      if (/^\d{8}T.*\.log$/.test(name) && name < oldest) {
        await rm(join(folder, name), { force: true });
      }
    }
  } catch (error) {
    throw fileError("write", path, error);
  }
  return path;
}
