/** The entry points, each with its file below src. */
export const ENTRY_POINTS = new Map([
  ["shardline", "mod.ts"],
  ["shardline/components", "workflows/mod.ts"],
  ["shardline/read", "dataset/read/mod.ts"],
  ["shardline/testing", "testing/mod.ts"],
]);
