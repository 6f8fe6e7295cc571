import process from "node:process";
import { printable } from "../base/text.ts";
import type { Watcher } from "../dataflow/runner.ts";
import type { Manifest, Progress, Stage, Task } from "../dataflow/stage.ts";
import { StageProgress } from "./stage_progress.ts";

const CLEAR_LINE = "\r\x1b[K";
const REDRAW_MS = 100;
const PLAIN_LINE_MS = 5000;

/** Tells the user about a job on stderr: with a live bar on a terminal, else in plain lines. */
export class Reporter implements Watcher {
  readonly #quiet: boolean;
  readonly #live = process.stderr.isTTY && process.env.TERM !== "dumb";
  #barShown = false;
  readonly #notes = new Set<string>();
  #stage: StageProgress | undefined;
  #timer: ReturnType<typeof setInterval> | undefined;

  constructor(quiet: boolean) {
    this.#quiet = quiet;
  }

  say(message: string): void {
    if (!this.#quiet) this.#print(message);
  }

  warn(message: string): void {
    this.#print(`Warning: ${message}`);
  }

  /** Says what was guessed, once, and also when all else is quiet. */
  note(message: string): void {
    if (!this.#notes.has(message)) this.#print(message);
    this.#notes.add(message);
  }

  #print(message: string): void {
    process.stderr.write(`${this.#barShown ? CLEAR_LINE : ""}${printable(message)}\n`);
    this.#barShown = false;
  }

  #draw(): void {
    const line = this.#stage!.format(performance.now(), this.#live);
    if (this.#quiet || !this.#live || this.#stage!.finished) return this.say(line);
    // Workers write to the terminal on their own. Progress-bar libraries move up to redraw, which
    // would erase what a step has logged, so the bar only ever touches the cursor's line.
    process.stderr.write(`${CLEAR_LINE}${line.slice(0, (process.stderr.columns || 80) - 2)} `);
    this.#barShown = true;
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
    for (const note of notes) this.note(note);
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
    if (this.#barShown) process.stderr.write("\n");
    this.#barShown = false;
  }
}
