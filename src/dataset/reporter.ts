import process from "node:process";
import type { createLogUpdate } from "log-update";
import { printable } from "../base/text.ts";
import type { Watcher } from "../dataflow/runner.ts";
import type { Manifest, Progress, Stage, Task } from "../dataflow/stage.ts";
import { StageProgress } from "./stage_progress.ts";

type LiveLine = ReturnType<typeof createLogUpdate>;

const REDRAW_MS = 100;
const PLAIN_LINE_MS = 5000;

/** Tells the user about a build on stderr: with a live bar on a terminal, else in plain lines. */
export class Reporter implements Watcher {
  readonly #quiet: boolean;
  readonly #live: LiveLine | undefined;
  readonly #notes = new Set<string>();
  #stage: StageProgress | undefined;
  #timer: ReturnType<typeof setInterval> | undefined;

  private constructor(quiet: boolean, live: LiveLine | undefined) {
    this.#quiet = quiet;
    this.#live = live;
  }

  static async create(quiet: boolean): Promise<Reporter> {
    if (quiet || !process.stderr.isTTY || process.env.TERM === "dumb") {
      return new Reporter(quiet, undefined);
    }
    const { createLogUpdate } = await import("log-update");
    // A hidden cursor would stay hidden after `kill -9`.
    return new Reporter(quiet, createLogUpdate(process.stderr, { showCursor: true }));
  }

  say(message: string): void {
    if (!this.#quiet) this.#print(message);
  }

  warn(message: string): void {
    this.#print(`Warning: ${message}`);
  }

  #print(message: string): void {
    this.#live?.clear();
    process.stderr.write(`${printable(message)}\n`);
  }

  #draw(): void {
    const line = this.#stage!.format(performance.now(), this.#live !== undefined);
    if (this.#live && !this.#stage!.finished) this.#live(line);
    else this.say(line);
  }

  stageStarted(stage: Stage, tasks: readonly Task[]): void {
    this.close();
    if (tasks.length === 0) return;
    this.#stage = new StageProgress(stage, tasks, performance.now());
    this.#timer = setInterval(() => this.#draw(), this.#live ? REDRAW_MS : PLAIN_LINE_MS);
  }

  taskProgressed(task: Task, progress: Progress): void {
    this.#stage?.update(task, progress);
  }

  taskFinished(task: Task, { count, notes }: Manifest, how: "ran" | "kept"): void {
    for (const note of notes) {
      if (!this.#notes.has(note)) this.#print(note);
      this.#notes.add(note);
    }
    this.#stage?.finish(task, count, how === "kept");
    if (!this.#stage?.finished) return;
    this.#draw();
    this.close();
  }

  taskRetried(task: Task, reason: string): void {
    this.#stage?.update(task, { count: 0, fraction: 0 });
    this.warn(`Retrying ${task.label}, because ${reason.split("\n")[0]}.`);
  }

  /** Ends the stage at hand, and leaves its last line on the screen. */
  close(): void {
    clearInterval(this.#timer);
    this.#stage = undefined;
    this.#live?.done();
  }
}
