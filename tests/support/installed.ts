// Projects outside the checkout that have installed the package, with the machine's own npm.

import { afterAll } from "bun:test";
import { execFileSync, spawn } from "node:child_process";
import { cpSync, existsSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { currentNode } from "../../scripts/current_node.ts";
import { ROOT } from "../../scripts/fixtures.ts";
import { signalAll, TOKEN } from "./cluster.ts";
import { DENO, follow, startProgram, until } from "./command.ts";

/** What the manual tells a user to type. None of them asks a registry. */
export const COMMANDS = {
  deno: "deno run -A --node-modules-dir=manual npm:shardline",
  bun: "bun --bun shardline",
  node: "npx --no-install shardline",
};

export async function outputOf({ done }) {
  const { status, stdout, stderr } = await done;
  if (status !== 0) throw new Error(`A command gave ${status}:\n${stdout}${stderr}`);
  return stdout;
}

/** A repository whose one commit is the checkout as it is now. */
export function repositoryIn(folder) {
  const git = (cwd, ...args) => execFileSync("git", args, { cwd, encoding: "utf8" });
  const names = git(ROOT, "ls-files", "-z", "--cached", "--others", "--exclude-standard");
  for (const name of names.split("\0")) {
    if (name && existsSync(join(ROOT, name))) cpSync(join(ROOT, name), join(folder, name));
  }
  git(folder, "init", "--quiet");
  git(folder, "add", "--all");
  git(folder, "-c", "user.name=Test", "-c", "user.email=test@example.org", "commit", "-qm", "All");
  return folder;
}

/** Gives what npm says of the tarball, and its path. */
export async function pack(repository) {
  symlinkSync(join(ROOT, "node_modules"), join(repository, "node_modules"));
  const [packed] = JSON.parse(await outputOf(startProgram(["npm", "pack", "--json"], repository)));
  return { ...packed, path: join(repository, packed.filename) };
}

/** Makes the folder a project of the kind that `npm init` makes, which is CommonJS. */
export async function installIn(folder, source) {
  await Bun.write(join(folder, "package.json"), '{ "name": "mine", "type": "commonjs" }');
  const flags = ["--no-audit", "--no-fund", "--prefer-offline"];
  await outputOf(startProgram(["npm", "install", ...flags, source], folder));
  return folder;
}

/** Call once in a test file. Its shell has the three runtimes, and what it starts ends with it. */
export function terminals(scratch) {
  const bin = scratch();
  const programs = { deno: Bun.which(DENO), bun: process.execPath, node: currentNode() };
  for (const [name, path] of Object.entries(programs)) symlinkSync(path, join(bin, name));
  const started = [];
  afterAll(() => started.forEach((one) => signalAll(one, "SIGKILL")));

  function type(cwd, line, more = {}) {
    const env = {
      ...process.env,
      PATH: `${bin}:${process.env.PATH}`,
      NO_COLOR: "1",
      TFDS_DATA_DIR: join(cwd, "data"),
      SHARDLINE_CACHE_DIR: join(bin, "cache"),
      SHARDLINE_TOKEN: TOKEN,
      ...more,
    };
    const options = { cwd, env, stdio: ["ignore", "pipe", "pipe"], detached: true };
    started.push(follow(spawn("sh", ["-c", line], options)));
    return started.at(-1);
  }

  /** Starts a server, and waits for the first line that it prints. */
  async function listen(cwd, line, env) {
    const server = type(cwd, line, env);
    await Promise.race([outputOf(server), until(() => server.output.stdout.includes("\n"))]);
    return { ...server, line: server.output.stdout.trim() };
  }

  return { type, listen };
}
