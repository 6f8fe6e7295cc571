import { mkdir, readdir, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { uniqueName } from "../../../../src/platform/digest.ts";
import { KiB } from "../../../../src/platform/text.ts";
import { readRange, statOfFile } from "../../../../src/storage/bytes.ts";
import { resolveCacheDir } from "../../../../src/storage/cache_dir.ts";
import { fileError } from "../../../../src/storage/local/errors.ts";

const SHOWN_LINES = 10;
const KEEP_MS = 14 * 24 * 60 * 60 * 1000;

const timeOf = (ms: number): string => new Date(ms).toISOString().replace(/[-:]|\..*/g, "");

/**
 * Creates an empty log, and deletes old ones. Only its owner may read it, because settings can
 * contain secrets.
 */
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

export async function endOfLog(path: string): Promise<string> {
  const { size } = await statOfFile(path);
  const length = Math.min(size, 16 * KiB);
  return new TextDecoder().decode(await readRange(path, size - length, length));
}

/**
 * Formats the last lines of a program's output, without Java stack frames, to follow the first line
 * of a message.
 */
export function lastLines(output: string): string {
  const lines = output.split("\n").filter((line) => !/^\s*$|^\s+(at |\.\.\. \d+ )/.test(line));
  return [...new Set(lines)].slice(-SHOWN_LINES).map((line) => line.slice(0, 400)).join("\n  ");
}
