/** The entry points, each with its file below src. */
export const SURFACES = new Map([
  ["shardline", "mod.ts"],
  ["shardline/components", "components/mod.ts"],
  ["shardline/read", "read/mod.ts"],
  ["shardline/testing", "testing/mod.ts"],
]);
