// Small files of this machine's user, which may be missing: other tools' settings, and our secrets.

import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";

/** The text, or `undefined`. Whoever needs it reports why there is none. */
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
