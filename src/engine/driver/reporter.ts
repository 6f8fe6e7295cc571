import process from "node:process";
import { printable } from "../../platform/text.ts";
import type { Watcher } from "../job/runner.ts";
import type { Manifest, Progress, Stage, Task } from "../job/stage.ts";
import { StageProgress } from "./stage_progress.ts";
import { type Transfer, TransferProgress } from "./transfer_progress.ts";

const CLEAR_LINE = "\r\x1b[K";
const REDRAW_MS = 100;
const PLAIN_LINE_MS = 5000;

/** Reports a job's progress on stderr: as a live bar on a terminal, otherwise in plain lines. */
export class Reporter implements Watcher {
  readonly #quiet: boolean;
  readonly #live: boolean;
  readonly #prefix: string;
  #barShown = false;
  readonly #notes = new Set<string>();
  #stage: StageProgress | undefined;
  /** Transfers in progress, by title. The one that started first is shown. */
  readonly #transfers = new Map<string, TransferProgress>();
  #timer: ReturnType<typeof setInterval> | undefined;

  /**
   * Pass `name` when several jobs share the terminal. It prefixes each line and turns off the bar.
   */
  constructor(quiet: boolean, name?: string) {
    this.#quiet = quiet;
    this.#live = !name && process.stderr.isTTY && process.env.TERM !== "dumb";
    this.#prefix = name ? `[${name}] ` : "";
  }

  log(message: string): void {
    if (!this.#quiet) this.#print(message);
  }

  warn(message: string): void {
    this.#print(`Warning: ${message}`);
  }

  /** Logs a notice, such as a guessed setting. Each is logged once, even in quiet mode. */
  note(message: string): void {
    if (!this.#notes.has(message)) this.#print(message);
    this.#notes.add(message);
  }

  #print(message: string): void {
    const lines = printable(message).replace(/^/gm, this.#prefix);
    process.stderr.write(`${this.#barShown ? CLEAR_LINE : ""}${lines}\n`);
    this.#barShown = false;
  }

  #draw(progress: StageProgress | TransferProgress): void {
    const line = progress.format(performance.now(), this.#live);
    if (this.#quiet || !this.#live || progress.finished) return this.log(line);
    // Workers write to the terminal directly. Progress-bar libraries move the cursor up to redraw,
    // which would erase what a step has logged, so this bar only rewrites the current line.
    process.stderr.write(`${CLEAR_LINE}${line.slice(0, (process.stderr.columns || 80) - 2)} `);
    this.#barShown = true;
  }

  #keepDrawing(progress: () => StageProgress | TransferProgress): void {
    this.#timer = setInterval(() => this.#draw(progress()), this.#live ? REDRAW_MS : PLAIN_LINE_MS);
  }

  transferStarted(title: string, total: number | undefined): Transfer {
    const all = this.#transfers;
    if (all.size === 0) this.#keepDrawing(() => all.values().next().value!);
    const progress = all.get(title) ?? new TransferProgress(title, performance.now());
    all.set(title, progress);
    const { update, end } = progress.add(total);
    return {
      update,
      end: (succeeded) => {
        end(succeeded);
        if (!progress.finished || !all.delete(title)) return;
        if (progress.hasTransferred) this.#draw(progress);
        if (all.size === 0) this.close();
      },
    };
  }

  stageStarted(stage: Stage, tasks: readonly Task[]): void {
    this.close();
    if (tasks.length === 0) return;
    this.#stage = new StageProgress(stage, tasks, performance.now());
    this.#keepDrawing(() => this.#stage!);
  }

  taskProgressed(task: Task, progress: Progress): void {
    this.#stage?.update(task, progress);
  }

  taskFinished(task: Task, { count, notes }: Manifest, how: "ran" | "kept"): void {
    for (const note of notes) this.note(note);
    this.#stage?.finish(task, count, how === "kept");
    if (!this.#stage?.finished) return;
    this.#draw(this.#stage);
    this.close();
  }

  taskRetried(task: Task, reason: string): void {
    this.#stage?.update(task, { count: 0, fraction: 0 });
    this.warn(`Retrying ${task.label}, because ${reason.split("\n")[0]}.`);
  }

  /** Stops the current progress display, and leaves its last line on the screen. */
  close(): void {
    clearInterval(this.#timer);
    this.#stage = undefined;
    this.#transfers.clear();
    if (this.#barShown) process.stderr.write("\n");
    this.#barShown = false;
  }
}
