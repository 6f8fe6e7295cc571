#!/usr/bin/env node
import module from "node:module";
import process from "node:process";

await import("./check_node.mjs").catch(({ message }) => {
  console.error(message);
  process.exit(1);
});
module.enableCompileCache?.();
await import("./src/cli/main.mjs");
