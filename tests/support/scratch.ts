import { afterAll } from "bun:test";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { ROOT } from "../../scripts/fixtures.ts";

/** Call once in a test file. It gives a function that makes a new folder with some files in it. */
export function scratchFolders() {
  const root = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "shardline-test-")));
  afterAll(() => fs.rmSync(root, { recursive: true, force: true }));
  return (files = {}) => writeFiles(fs.mkdtempSync(join(root, "case-")), files);
}

export function writeFiles(folder, files) {
  for (const [name, contents] of Object.entries(files)) {
    fs.mkdirSync(dirname(join(folder, name)), { recursive: true });
    fs.writeFileSync(join(folder, name), contents);
  }
  return folder;
}

export function filesBelow(folder) {
  if (!fs.existsSync(folder)) return [];
  return fs.readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name)).sort();
}

export function flipByte(path, at) {
  const bytes = fs.readFileSync(path);
  bytes[at] ^= 0x40;
  fs.writeFileSync(path, bytes);
}

/** Public test files that are kept beside the checkout. Tests that need them skip without them. */
export const SHARED = join(ROOT, "..", "shared");
export const hasShared = fs.existsSync(join(SHARED, "corpus"));
