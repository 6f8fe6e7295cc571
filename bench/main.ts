// deno task bench [race | growth | limits] [WORKLOAD…]
// Exits with 1 if a target is missed. docs/performance.md gives the method.

import { cpus, totalmem } from "node:os";
import process from "node:process";
import { growth } from "./growth.ts";
import { limits } from "./limits.ts";
import { race } from "./race.ts";
import { clearOutput, WORKLOADS } from "./workloads.ts";

const SUITES = { race, growth, limits };
const args = process.argv.slice(2);
const suite = Object.hasOwn(SUITES, args[0] ?? "") ? args.shift() as keyof typeof SUITES : "race";
const chosen = WORKLOADS.filter(({ name }) => args.length === 0 || args.includes(name));
if (args.some((arg) => !chosen.some(({ name }) => name === arg))) {
  const names = WORKLOADS.map(({ name }) => name).join(" | ");
  console.error(`Usage: deno task bench [${Object.keys(SUITES).join(" | ")}] [${names}]…`);
  process.exit(2);
}

const met = await SUITES[suite](chosen);
clearOutput();
const gigabytes = Math.round(totalmem() / 2 ** 30);
console.log(`\n${cpus().length} cores of ${cpus()[0]?.model.trim()}, ${gigabytes} GiB`);
process.exit(met ? 0 : 1);
