// Only the type checker reads this file. It fails where a marked line stops being an error.

import { type Collection, features, readArchive, readJson, readTfRecords } from "shardline";

const row = { id: features.scalar("int64") };

export const payloads: Collection<Uint8Array> = readTfRecords("a");
export const keyed: Collection<[string, Uint8Array]> = readTfRecords("a", { keyed: true });
export const rows: Collection<[string, { id: bigint }]> = readTfRecords("a", {
  features: row,
  keyed: true,
});
// @ts-expect-error: there is no such feature
readTfRecords("a", { features: row }).map((example) => example.label);

export const names: Collection<string> = readArchive("a", { keyed: true }).map(([, m]) => m.name);
export const items: Collection<number> = readJson<{ n: number }>("a").map(({ n }) => n);
