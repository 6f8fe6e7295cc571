import { type ChildProcess, spawn } from "node:child_process";
import { totalmem } from "node:os";
import process from "node:process";
import { uniqueName } from "../../../src/base/digest.ts";
import { messageOf, unpackError } from "../../../src/base/errors.ts";
import { escapeUnit, formatBytes, MiB } from "../../../src/base/text.ts";
import type { Manifest, Progress } from "../../../src/dataflow/stage.ts";
import { argumentsToRun } from "../../../src/runtime/own_command.ts";
import { residentBytes } from "../../../src/runtime/process_identity.ts";
import { TemporaryFolder } from "../../../src/store/file_temporary.ts";
import { ThreadDeath } from "../../local/thread.ts";
import type { Grant } from "../protocol.ts";
import { type Confinement, inSandboxTerms } from "./sandbox.ts";
import { type Assignment, type FromSlot, MARK_START, type ToSlot } from "./slot_messages.ts";

const MEMORY_CHECK_MS = 100;
/** What the runtime needs before any task. */
const RUNTIME_BYTES = 128 * MiB;

/**
 * The process in which one of a worker's threads runs the user's code. Unlike a thread, it can be
 * ended whatever it does, measured alone, and given fewer permissions.
 */
export class SlotProcess {
  /** Settles when the process and its scratch folder are gone. */
  readonly gone: Promise<void>;
  readonly #child: ChildProcess;
  readonly #mark = MARK_START + uniqueName();
  readonly #loaded = Promise.withResolvers<void>();
  #maxBytes = Infinity;
  #unread = "";
  #death: ThreadDeath | undefined;
  /** One that came between two attempts. */
  #error: Error | undefined;
  #current: PromiseWithResolvers<Manifest> & { report(progress: Progress): void } | undefined;

  constructor(maxBytes = totalmem(), confine?: (scratch: string) => Confinement) {
    const folder = new TemporaryFolder();
    const scratch = folder.locate("");
    const { permissions, env = process.env } = confine?.(scratch) ?? {};
    const script = new URL("./slot_main.ts", import.meta.url);
    const words = argumentsToRun(script, { maxHeapBytes: 2 * maxBytes, permissions });
    const child = this.#child = spawn(process.execPath, [...words, this.#mark], {
      cwd: scratch,
      env: { ...env, TMPDIR: scratch },
      stdio: ["pipe", "pipe", "inherit"],
    });
    // Its exit says more than a broken pipe does.
    child.stdin!.on("error", () => {});
    child.stdout!.setEncoding("utf8").on("data", (text: string) => this.#read(text));
    const watch = setInterval(() => {
      if (residentBytes(child.pid!) <= this.#maxBytes + RUNTIME_BYTES) return;
      this.stop(
        `its worker ran out of memory (--max_worker_memory_mb allows ${
          formatBytes(this.#maxBytes)
        })`,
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
      this.#die(`its worker ${how}`);
      return folder.remove().catch(() => {});
    });
  }

  get alive(): boolean {
    return this.#death === undefined;
  }

  #send(message: ToSlot): void {
    // `readline` ends a line at these too.
    const line = JSON.stringify(message).replace(/[\u2028\u2029]/g, escapeUnit);
    if (!this.#death) this.#child.stdin!.write(`${line}\n`);
  }

  /** Takes the messages out of the output, and passes on what the user's code has printed. */
  #read(text: string): void {
    this.#unread += text;
    // A long message comes in many pieces, and need not be searched for each.
    if (this.#unread.length > text.length && !text.includes("\n")) return;
    while (this.#unread) {
      const start = this.#unread.indexOf(MARK_START);
      if (start !== 0) {
        process.stdout.write(start < 0 ? this.#unread : this.#unread.slice(0, start));
      }
      this.#unread = start < 0 ? "" : this.#unread.slice(start);
      const end = this.#unread.indexOf("\n");
      if (end < 0) return;
      const isOurs = this.#unread.startsWith(this.#mark);
      if (isOurs) this.#hear(this.#unread.slice(this.#mark.length, end));
      else process.stdout.write(MARK_START);
      this.#unread = this.#unread.slice(isOurs ? end + 1 : 1);
    }
  }

  #hear(json: string): void {
    let message: FromSlot;
    try {
      message = JSON.parse(json);
    } catch {
      return this.stop("something else wrote to its worker's standard output at the same moment");
    }
    if ("loaded" in message) this.#loaded.resolve();
    else if ("progress" in message) this.#current?.report(message.progress);
    else if ("manifest" in message) this.#current?.resolve(message.manifest);
    else {
      this.#error ??= unpackError({
        ...message.error,
        message: inSandboxTerms(message.error.message),
      });
      this.#current?.reject(this.#error);
    }
  }

  load(assignment: Assignment): Promise<void> {
    this.#maxBytes = assignment.description.maxWorkerBytes;
    this.#send({ assignment });
    return this.#loaded.promise;
  }

  async attempt(lease: Grant, report: (progress: Progress) => void): Promise<Manifest> {
    if (this.#error ?? this.#death) throw this.#error ?? this.#death;
    this.#current = { ...Promise.withResolvers<Manifest>(), report };
    this.#send({ lease });
    try {
      return await this.#current.promise;
    } finally {
      this.#current = undefined;
    }
  }

  #die(reason: string): void {
    this.#death ??= new ThreadDeath(reason);
    this.#loaded.resolve();
    this.#current?.reject(this.#death);
  }

  stop(reason = "its worker was stopped"): void {
    this.#die(reason);
    this.#child.kill("SIGKILL");
  }
}
