import { readFileSync } from "node:fs";

/** The text of another tool's settings, or `undefined`. Whoever uses them reports why there is none. */
export function readSettingsFile(path: string): string | undefined {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return undefined;
  }
}
