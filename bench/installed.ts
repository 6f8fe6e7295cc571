// The package as a user has it: packed from this checkout, and installed in a project of its own.

import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { currentNode } from "../scripts/current_node.ts";
import { ROOT } from "../scripts/fixtures.ts";
import { RUN_SCRIPT } from "./measure.ts";

/** How to start Shardline under one runtime. Paths such as `bench/consumer.ts` start in `cwd`. */
export interface Way {
  title: string;
  cwd: string;
  /** What comes before a command's name, and before the path of a script. */
  command: string[];
  script: string[];
}

function install(): Way[] {
  const cwd = mkdtempSync(join(tmpdir(), "shardline-bench-"));
  process.on("exit", () => rmSync(cwd, { recursive: true, force: true }));
  const npm = (cwd: string, ...args: string[]): string =>
    execFileSync("npm", [...args, "--silent"], { cwd, encoding: "utf8" }).trim();
  const tarball = npm(ROOT, "pack", "--pack-destination", cwd);
  writeFileSync(join(cwd, "package.json"), '{ "type": "module" }');
  npm(cwd, "install", "--no-audit", "--no-fund", `./${tarball}`);
  mkdirSync(join(cwd, "bench"));
  for (const path of ["bench/datasets", "bench/consumer.ts"]) {
    cpSync(join(ROOT, path), join(cwd, path), { recursive: true });
  }
  const bin = "node_modules/shardline/dist/bin.mjs";
  const way = (title: string, script: string[], main = bin): Way => ({
    title,
    cwd,
    script,
    command: [...script, main],
  });
  return [
    way("Deno", RUN_SCRIPT.deno, "npm:shardline"),
    way("Bun", [...RUN_SCRIPT.bun, "--no-install"]),
    way("Node", [currentNode()]),
  ];
}

let ways: Way[] | undefined;

export function installed(): Way[] {
  return ways ??= install();
}
