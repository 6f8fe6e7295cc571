// Reads and writes small, optional files of the local user: other tools' settings, and our secrets.

import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";

/** Returns the text, or `undefined` if it cannot be read. The caller reports that if it matters. */
export function readSettingsFile(path: string): string | undefined {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return undefined;
  }
}

/** Writes a file that only its owner can read. Returns whether it could. */
export function writeSecret(path: string, text: string): boolean {
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    writeFileSync(path, text, { mode: 0o600 });
    return true;
  } catch {
    return false;
  }
}
