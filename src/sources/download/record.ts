// The small JSON files that describe what is cached. One that is damaged, or of another version,
// counts as absent: the work that it stands for is done again.

import { readIfPresent, replaceFile } from "../../storage/bytes.ts";

const VERSION = 1;

/** Any JSON object. Its fields are the caller's to check. */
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
