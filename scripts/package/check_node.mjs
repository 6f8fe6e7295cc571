// Runs before the rest of the package, in which an old Node would fail in some obscure way.

import process from "node:process";

const { node, deno, bun } = process.versions;
if (!deno && !bun && parseInt(node) < 24) {
  throw new Error(`Shardline needs Node 24 or later, or Deno or Bun, but this is Node ${node}`);
}
