import { type ChildProcess, spawn } from "node:child_process";
import { totalmem } from "node:os";
import process from "node:process";
import type { Progress } from "../../../src/engine/job/stage.ts";
import { uniqueName } from "../../../src/platform/digest.ts";
import { messageOf, unpackError } from "../../../src/platform/errors.ts";
import { argumentsToRun } from "../../../src/platform/runtime/own_command.ts";
import { residentBytes } from "../../../src/platform/runtime/process_identity.ts";
import { escapeUnit, formatBytes, MiB } from "../../../src/platform/text.ts";
import { WorkerDeath } from "../../../src/platform/threads/worker_death.ts";
import { TemporaryFolder } from "../../../src/storage/local/temporary.ts";
import { type FromProcess, MARK_START, type ProcessRole, type ToProcess } from "./messages.ts";

const MEMORY_CHECK_MS = 100;
/** The memory that the runtime needs for an idle process. */
const RUNTIME_BYTES = 128 * MiB;

export interface TaskProcessOptions {
  /** The script that workers start from. `role` tells it which kind of process this is. */
  script: URL;
  role: ProcessRole;
  /** The job's memory limit, if it is known. */
  maxBytes?: number;
  /** Gets what the user's code prints to stdout. */
  output: { write(text: string): unknown };
  confine?(scratch: string): { permissions?: readonly string[]; env?: NodeJS.ProcessEnv };
  /** Rewrites error messages. */
  reword?(message: string): string;
}

/**
 * A process that runs the user's code, one task at a time. Unlike a thread, it can be killed at any
 * point, its memory can be measured separately, and it can have fewer permissions.
 */
export class TaskProcess<Assignment, Request, Result> {
  /** Resolves when the process has exited and its scratch folder is removed. */
  readonly gone: Promise<void>;
  readonly #options: TaskProcessOptions;
  readonly #child: ChildProcess;
  readonly #mark = MARK_START + uniqueName();
  readonly #loaded = Promise.withResolvers<void>();
  #maxBytes = Infinity;
  #unread = "";
  #death: WorkerDeath | undefined;
  /** An error that arrived between two requests. */
  #error: Error | undefined;
  #current: PromiseWithResolvers<Result> & { report(progress: Progress): void } | undefined;

  constructor(options: TaskProcessOptions) {
    const { script, role, maxBytes = totalmem(), confine } = this.#options = options;
    const folder = new TemporaryFolder();
    const scratch = folder.locate("");
    const { permissions, env = process.env } = confine?.(scratch) ?? {};
    const args = argumentsToRun(script, { maxHeapBytes: 2 * maxBytes, permissions });
    const child = this.#child = spawn(process.execPath, [...args, role, this.#mark], {
      cwd: scratch,
      env: { ...env, TMPDIR: scratch },
      stdio: ["pipe", "pipe", "inherit"],
    });
    // Ignore a broken pipe, because the exit status is more informative.
    child.stdin!.on("error", () => {});
    child.stdout!.setEncoding("utf8").on("data", (text: string) => this.#read(text));
    const watch = setInterval(() => {
      if (residentBytes(child.pid!) <= this.#maxBytes + RUNTIME_BYTES) return;
      this.stop(
        `ran out of memory (--max_worker_memory_mb allows ${formatBytes(this.#maxBytes)})`,
      );
    }, MEMORY_CHECK_MS);
    this.gone = new Promise<string>((ended) => {
      child.on("error", (error) => ended(`could not start: ${messageOf(error)}`));
      child.on(
        "exit",
        (code, signal) => ended(signal ? `was killed by ${signal}` : `exited with code ${code}`),
      );
    }).then((how) => {
      clearInterval(watch);
      this.#die(how);
      return folder.remove().catch(() => {});
    });
  }

  get alive(): boolean {
    return this.#death === undefined;
  }

  #send(message: ToProcess<Assignment, Request>): void {
    // `readline` ends a line at these too.
    const line = JSON.stringify(message).replace(/[\u2028\u2029]/g, escapeUnit);
    if (!this.#death) this.#child.stdin!.write(`${line}\n`);
  }

  /** Extracts the messages from the output, and forwards what the user's code has printed. */
  #read(text: string): void {
    this.#unread += text;
    // A long message arrives in many chunks. Wait for a newline instead of searching after each.
    if (this.#unread.length > text.length && !text.includes("\n")) return;
    while (this.#unread) {
      const start = this.#unread.indexOf(MARK_START);
      if (start !== 0) {
        this.#options.output.write(start < 0 ? this.#unread : this.#unread.slice(0, start));
      }
      this.#unread = start < 0 ? "" : this.#unread.slice(start);
      const end = this.#unread.indexOf("\n");
      if (end < 0) return;
      const isOurs = this.#unread.startsWith(this.#mark);
      if (isOurs) this.#handleMessage(this.#unread.slice(this.#mark.length, end));
      else this.#options.output.write(MARK_START);
      this.#unread = this.#unread.slice(isOurs ? end + 1 : 1);
    }
  }

  #handleMessage(json: string): void {
    let message: FromProcess<Result>;
    try {
      message = JSON.parse(json);
    } catch {
      return this.stop("sent a message that was mixed with something else on its standard output");
    }
    if ("loaded" in message) this.#loaded.resolve();
    else if ("progress" in message) this.#current?.report(message.progress);
    else if ("result" in message) this.#current?.resolve(message.result);
    else {
      const { reword = String } = this.#options;
      this.#error ??= unpackError({ ...message.error, message: reword(message.error.message) });
      this.#current?.reject(this.#error);
    }
  }

  load(assignment: Assignment, maxBytes: number): Promise<void> {
    this.#maxBytes = maxBytes;
    this.#send({ assignment });
    return this.#loaded.promise;
  }

  async ask(request: Request, report: (progress: Progress) => void): Promise<Result> {
    if (this.#error ?? this.#death) throw this.#error ?? this.#death;
    this.#current = { ...Promise.withResolvers<Result>(), report };
    this.#send({ request });
    try {
      return await this.#current.promise;
    } finally {
      this.#current = undefined;
    }
  }

  #die(how: string): void {
    this.#death ??= new WorkerDeath(how);
    this.#loaded.resolve();
    this.#current?.reject(this.#death);
  }

  stop(how = "was stopped"): void {
    this.#die(how);
    this.#child.kill("SIGKILL");
  }
}
