import { type ChildProcess, spawn } from "node:child_process";
import { appendFileSync, closeSync, openSync } from "node:fs";
import process from "node:process";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../../../src/platform/errors.ts";

export interface Command {
  words: [program: string, ...args: string[]];
  env?: Record<string, string>;
}

const EXIT_CHECK_MS = 20;
const EXIT_CHECKS = 100;

/**
 * A launcher and all the processes that it starts. It prints `shardline KIND TEXT` lines on stdout.
 * It cancels its job when its stdin closes, which also happens if the driver dies.
 */
export class LauncherProcess {
  /** The external engine's name for the job, once it has accepted it. */
  accepted: string | undefined;
  /** The launcher's latest description of the cluster's capacity. */
  room: string | undefined;
  /** Why it could not cancel the job. */
  uncancelled: string | undefined;
  /** The external engine's description of a failure. */
  report = "";
  /** How it ended, as in "exited with code 1", or `null` after a success. */
  ending: string | null | undefined;
  readonly ended: Promise<void>;
  readonly #child: ChildProcess;

  constructor({ words: [program, ...args], env }: Command, logFile: string) {
    const log = openSync(logFile, "a");
    const child = this.#child = spawn(program, args, {
      env: { ...process.env, ...env },
      stdio: ["pipe", "pipe", log],
      // Use a separate process group, so that Ctrl-C reaches only the driver, and one signal kills
      // all of the launcher's processes.
      detached: true,
    });
    child.stdin!.on("error", () => {});
    const lines = createInterface({ input: child.stdout! }).on("line", (line) => {
      const [, kind, text = ""] =
        /^shardline (accepted|room|uncancelled|failed) (.*)$/s.exec(line) ?? [];
      if (kind === "failed") this.report += `${text}\n`;
      else if (kind) this[kind as "accepted" | "room" | "uncancelled"] = text;
      try {
        appendFileSync(logFile, `${line}\n`);
      } catch {
        // The job does not depend on its log.
      }
    });
    const read = new Promise((resolve) => lines.on("close", resolve));
    this.ended = new Promise<string | null>((ended) => {
      child.on("error", (error) => ended(`could not start (${messageOf(error)})`));
      child.on("exit", async (code, signal) => {
        // Any remaining process of the group would keep its output open.
        this.#signal("SIGKILL");
        await Promise.race([read, sleep(1000, undefined, { ref: false })]);
        ended(signal ? `was killed by ${signal}` : code === 0 ? null : `exited with code ${code}`);
      });
    }).then((ending) => {
      closeSync(log);
      this.ending = ending;
    });
  }

  /** Signals the process group. Returns whether it still has any process. */
  #signal(signal: "SIGKILL" | "SIGCONT"): boolean {
    try {
      return process.kill(-this.#child.pid!, signal);
    } catch {
      return false;
    }
  }

  /**
   * Asks the launcher to cancel its job, and kills it after `graceMs`. Returns whether it exited by
   * itself.
   */
  async stop(graceMs: number): Promise<boolean> {
    this.#child.stdin!.end();
    const timer = new AbortController();
    await Promise.race([this.ended, sleep(graceMs, undefined, timer)]).finally(() => timer.abort());
    const byItself = this.ending !== undefined;
    if (!byItself) this.#signal("SIGKILL");
    await this.ended;
    for (let i = 0; i < EXIT_CHECKS && this.#signal("SIGCONT"); i++) await sleep(EXIT_CHECK_MS);
    return byItself;
  }
}
