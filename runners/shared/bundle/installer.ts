// npm, or the installer that is built into the runtime.

import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { delimiter, join } from "node:path";
import process from "node:process";
import { stripVTControlCharacters } from "node:util";
import { messageOf, ShardlineError } from "../../../src/platform/errors.ts";
import { RUNTIME } from "../../../src/platform/runtime/own_command.ts";
import { KiB, printable, quoteAll } from "../../../src/platform/text.ts";
import type { Dependencies } from "./format.ts";

const SHOWN_LINES = 15;

const INSTALL = {
  npm: (
    scripts: boolean,
  ) => [
    "install",
    "--no-audit",
    "--no-fund",
    "--no-update-notifier",
    `--ignore-scripts=${!scripts}`,
  ],
  // Links into Bun's own cache would carry damage from one bundle to the next.
  bun: (
    scripts: boolean,
  ) => ["install", "--backend=copyfile", ...scripts ? [] : ["--ignore-scripts"]],
  deno: (
    scripts: boolean,
  ) => ["install", "--node-modules-dir=auto", ...scripts ? ["--allow-scripts"] : []],
};

function onPath(program: string): boolean {
  return (process.env.PATH ?? "").split(delimiter)
    .some((folder) => folder && existsSync(join(folder, program)));
}

export class Installer {
  readonly name: keyof typeof INSTALL;
  readonly #runScripts: boolean;
  readonly #signal: AbortSignal | undefined;

  constructor(runScripts: boolean, signal: AbortSignal | undefined) {
    // npm includes node-gyp, but it may run the scripts of a git dependency even with
    // --ignore-scripts, so it is preferred only if scripts are allowed.
    const useNpm = runScripts && process.platform !== "win32" && onPath("npm") && onPath("node");
    this.name = useNpm || RUNTIME === "node" ? "npm" : RUNTIME;
    this.#runScripts = runScripts;
    this.#signal = signal;
  }

  /** Fills the folder's node_modules. Names go through a package.json, never a command line. */
  async install(
    folder: string,
    { dependencies, optionalDependencies = {} }: Dependencies,
  ): Promise<void> {
    const json = { private: true, dependencies, optionalDependencies };
    await writeFile(join(folder, "package.json"), JSON.stringify(json));
    const names = Object.keys({ ...dependencies, ...optionalDependencies });
    if (names.length === 0) return;
    const output = await this.#run(names, folder, INSTALL[this.name](this.#runScripts));
    if (this.name === "bun" && /Blocked \d+ postinstall/.test(output) && this.#runScripts) {
      await this.#run(names, folder, ["pm", "trust", "--all"]);
    }
    // Deno silently skips the kinds of version that it does not know, such as a git repository.
    const absent = Object.keys(dependencies)
      .filter((name) => !existsSync(join(folder, "node_modules", name, "package.json")));
    if (absent.length > 0) throw this.#failure(absent, "left it out", output);
  }

  /** Runs a script of the folder's package.json, which is that of the package `name`. */
  async runScript(name: string, folder: string, script: string): Promise<void> {
    const verb = this.name === "deno" ? ["task", "--node-modules-dir=manual"] : ["run"];
    await this.#run([name], folder, [...verb, script]);
  }

  /** Runs the installer, and returns the end of its output. */
  async #run(names: string[], cwd: string, args: string[]): Promise<string> {
    const signal = this.#signal;
    signal?.throwIfAborted();
    const child = spawn(this.name === "npm" ? "npm" : process.execPath, args, {
      cwd,
      env: { ...process.env, NO_COLOR: "1", DENO_NO_UPDATE_CHECK: "1" },
      stdio: ["ignore", "pipe", "pipe"],
      // Use a separate process group, so that the compilers that it starts are killed with it.
      detached: process.platform !== "win32",
    });
    let output = "";
    for (const stream of [child.stdout, child.stderr]) {
      stream?.setEncoding("utf8").on("data", (text) => output = (output + text).slice(-16 * KiB));
    }
    const stop = (): void => {
      try {
        process.kill(-child.pid!, "SIGKILL");
      } catch {
        child.kill("SIGKILL");
      }
    };
    signal?.addEventListener("abort", stop);
    const problem = await new Promise<string | undefined>((resolve) => {
      child.on("error", (error) => resolve(`did not start (${messageOf(error)})`));
      child.on("close", (code, by) => resolve(code === 0 ? undefined : `ended with ${code ?? by}`));
    });
    signal?.removeEventListener("abort", stop);
    signal?.throwIfAborted();
    if (problem) throw this.#failure(names, problem, output);
    return output;
  }

  #failure(names: string[], problem: string, output: string): ShardlineError {
    const lines = stripVTControlCharacters(output).split(/[\r\n]+/).filter((line) => line.trim());
    const limits = "packages that are compiled with node-gyp or come from git or a URL";
    const advice = this.name === "npm" && !onPath("npm")
      ? "Under Node, a worker needs npm on its PATH"
      : this.name === "npm"
      ? "Check the names and versions, and that the worker reaches the registry"
      : this.#runScripts
      ? `This worker has no Node.js with npm, which ${limits} may need`
      : `A sandboxed worker does without npm and install scripts, which ${limits} may need`;
    return new ShardlineError([
      `Cannot install ${quoteAll(names)}: ${this.name} ${problem}. ${advice}`,
      ...lines.slice(-SHOWN_LINES).map((line) => `  ${printable(line.slice(0, 300))}`),
    ].join("\n"));
  }
}
