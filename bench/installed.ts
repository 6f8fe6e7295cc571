// Packs this checkout and installs it in a temporary project, as a user would.

import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { currentNode } from "../scripts/current_node.ts";
import { ROOT } from "../scripts/fixtures.ts";
import { RUN_SCRIPT } from "./measure.ts";

/** How to start Shardline under one runtime. Paths are relative to `cwd`. */
export interface Invocation {
  title: string;
  cwd: string;
  /** The arguments before a Shardline command's name, and those before a script's path. */
  command: string[];
  script: string[];
}

function install(): Invocation[] {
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
  const invocation = (title: string, script: string[], main = bin): Invocation => ({
    title,
    cwd,
    script,
    command: [...script, main],
  });
  return [
    invocation("Deno", RUN_SCRIPT.deno, "npm:shardline"),
    invocation("Bun", [...RUN_SCRIPT.bun, "--no-install"]),
    invocation("Node", [currentNode()]),
  ];
}

let invocations: Invocation[] | undefined;

export function installed(): Invocation[] {
  return invocations ??= install();
}
