// The small JSON files that describe what is cached. A record that is corrupt or has another
// version is treated as absent, so its work is redone.

import { readIfPresent, replaceFile } from "../../storage/bytes.ts";

const VERSION = 1;

/**
 * Reads a JSON object, or returns an empty one if that fails. The caller must validate its fields.
 */
export async function readObject(location: string): Promise<Record<string, unknown>> {
  try {
    return Object(JSON.parse(new TextDecoder().decode(await readIfPresent(location))));
  } catch {
    return {};
  }
}

export async function loadRecord(location: string): Promise<Record<string, unknown>> {
  const record = await readObject(location);
  return record.version === VERSION ? record : {};
}

export function saveRecord(location: string, record: object): Promise<void> {
  return replaceFile(location, `${JSON.stringify({ version: VERSION, ...record }, null, 2)}\n`);
}
