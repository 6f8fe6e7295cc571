// deno task bench [race | start | growth | workers | limits | dataflow | wikipedia | serve
//                 | cluster | crowd | engines | stats] [WORKLOAD…]
// Exits with 1 if a target is missed. docs/internals/performance.md gives the method.

import { cpus, totalmem } from "node:os";
import process from "node:process";
import { cluster } from "./cluster.ts";
import { crowd } from "./crowd.ts";
import { dataflow, PIPELINES } from "./dataflow.ts";
import { engines } from "./engines.ts";
import { growth } from "./growth.ts";
import { limits } from "./limits.ts";
import { race } from "./race.ts";
import { serve } from "./serve.ts";
import { start } from "./start.ts";
import { stats } from "./stats.ts";
import { DUMPS, wikipedia } from "./wikipedia.ts";
import { workers } from "./workers.ts";
import { clearOutput, WORKLOADS } from "./workloads.ts";

const args = process.argv.slice(2);

function choose<T extends { name: string }>(all: T[]): T[] {
  const chosen = all.filter(({ name }) => args.length === 0 || args.includes(name));
  if (args.every((arg) => chosen.some(({ name }) => name === arg))) return chosen;
  const names = all.map(({ name }) => name).join(" | ");
  console.error(`Usage: deno task bench [${Object.keys(SUITES).join(" | ")}] [${names}]…`);
  process.exit(2);
}

const SUITES = {
  race: () => race(choose(WORKLOADS)),
  start: () => start(),
  growth: () => growth(choose(WORKLOADS)),
  workers: () => workers(),
  limits: () => limits(),
  dataflow: () => dataflow(choose(PIPELINES)),
  wikipedia: () => wikipedia(choose(DUMPS)),
  serve: () => serve(),
  cluster: () => cluster(),
  crowd: () => crowd(),
  engines: () => engines(),
  stats: () => stats(),
};
const suite = Object.hasOwn(SUITES, args[0] ?? "") ? args.shift() as keyof typeof SUITES : "race";
const met = await SUITES[suite]();
clearOutput();
const gigabytes = Math.round(totalmem() / 2 ** 30);
console.log(`\n${cpus().length} cores of ${cpus()[0]?.model.trim()}, ${gigabytes} GiB`);
process.exit(met ? 0 : 1);
