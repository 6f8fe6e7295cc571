import { setImmediate } from "node:timers/promises";
import { uniqueName } from "../../platform/digest.ts";
import { remove, statOfFile } from "../../storage/bytes.ts";
import { logInputs } from "../../storage/input_log.ts";
import { joinLocation, storeFor } from "../../storage/location.ts";
import { mapFiles } from "../../storage/many.ts";
import { damagedWork } from "../exchange/shuffle/run.ts";
import { commitJson, findJson } from "./records.ts";
import type { Attempt, Manifest, Plan, PlanContext, Progress, Stage, Task } from "./stage.ts";

const REPORT_EVERY_MS = 100;

/**
 * A fixed list of stages and the folder that holds their state. Every runner plans and runs tasks
 * through this class, and any number of processes may do so at once. Each stage has a subfolder:
 *
 *     plan            the stage's tasks commits/INDEX   a task's manifest; the first to be created
 * wins files/…         what attempts wrote results         the results of all its manifests, if a
 * runner has gathered them
 *
 * Beside those, `runner` holds what a runner keeps for the duration of one run.
 */
export class Job implements PlanContext {
  readonly stages: readonly Stage[];
  readonly #folder: string;
  readonly #plans = new Map<number, Plan>();
  readonly #results = new Map<Stage, unknown[]>();

  constructor(folder: string, stages: readonly Stage[]) {
    this.#folder = folder;
    this.stages = stages;
  }

  locate(name: string): string {
    // Names come from manifests, and those may come from other machines.
    if (/(^|[/\\])\.\.([/\\]|$)/.test(name)) throw damagedWork(name);
    return name === "." ? this.#folder : joinLocation(this.#folder, name);
  }

  /** A name within a stage's subfolder. */
  nameIn(stage: number, ...parts: string[]): string {
    return [`${stage}-${this.stages[stage]!.name}`, ...parts].join("/");
  }

  #planFile(stage: number): string {
    return this.locate(this.nameIn(stage, "plan"));
  }

  get runnerFolder(): string {
    return this.locate("runner");
  }

  resultsFile(stage: number): string {
    return this.locate(this.nameIn(stage, "results"));
  }

  commitFile({ stage, index }: Pick<Task, "stage" | "index">): string {
    return this.locate(this.nameIn(stage, "commits", String(index)));
  }

  /** The stored plan of a stage, if there is one and it is undamaged. */
  findPlan(stage: number): Promise<Plan | undefined> {
    return findJson(this.#planFile(stage));
  }

  /** Whether any process has planned a stage. A plan that is found is cached for `tasks`. */
  async isPlanned(stage: number): Promise<boolean> {
    const plan = this.#plans.get(stage) ?? await this.findPlan(stage);
    if (plan) this.#plans.set(stage, plan);
    return plan !== undefined;
  }

  async #plan(stage: number): Promise<Plan> {
    if (await this.isPlanned(stage)) return this.#plans.get(stage)!;
    const plan = await commitJson(this.#planFile(stage), await this.stages[stage]!.plan(this));
    this.#plans.set(stage, plan);
    return plan;
  }

  /** All tasks of a stage, finished or not. Earlier stages must be finished. */
  async tasks(stage: number): Promise<Task[]> {
    return (await this.#plan(stage)).tasks.map((task, index) => ({ ...task, stage, index }));
  }

  /** The manifest of a finished task. */
  manifest(task: Pick<Task, "stage" | "index">): Promise<Manifest | undefined> {
    return findJson(this.commitFile(task));
  }

  /** The indexes of a stage's finished tasks. */
  async committed(stage: number): Promise<number[]> {
    const folder = this.locate(this.nameIn(stage, "commits"));
    const listed = await Array.fromAsync(
      storeFor(folder).list(folder, (name) => /^\d+$/.test(name)),
    );
    return listed.map(({ name }) => Number(name));
  }

  /** The manifests of a stage's finished tasks, by index. A damaged one is `undefined`. */
  async manifests(stage: number): Promise<Map<number, Manifest | undefined>> {
    const indexes = await this.committed(stage);
    const found = await mapFiles(this.#folder, indexes, (index) => this.manifest({ stage, index }));
    return new Map(indexes.map((index, i) => [index, found[i]]));
  }

  async finished<Spec, Result>(
    stage: Stage<Spec, Result>,
  ): Promise<{ spec: Spec; result: Result }[]> {
    if (this.#results.has(stage)) return this.#results.get(stage) as never;
    const number = this.stages.indexOf(stage);
    const tasks = await this.tasks(number);
    const results = await findJson<unknown[]>(this.resultsFile(number)) ??
      await mapFiles(this.#folder, tasks, async (task) => {
        const manifest = await this.manifest(task);
        if (!manifest) throw damagedWork(this.commitFile(task));
        return manifest.result;
      });
    const finished = tasks.map(({ spec }, i) => ({
      spec: spec as Spec,
      result: results[i] as Result,
    }));
    this.#results.set(stage, finished);
    return finished;
  }

  /** Stores a finished stage's results, in order, so that a worker reads one file and not all. */
  async gather(stage: number, results: unknown[]): Promise<void> {
    await commitJson(this.resultsFile(stage), results);
  }

  async sharedBy<Shared>(stage: Stage<unknown, unknown, Shared>): Promise<Shared> {
    return (await this.#plan(this.stages.indexOf(stage))).shared as Shared;
  }

  /** Runs a task and commits it. If another attempt commits first, returns that one's manifest. */
  async run(task: Task, report: (progress: Progress) => void = () => {}): Promise<Manifest> {
    return await this.manifest(task) ?? this.runUnfinished(task, report);
  }

  /**
   * Like `run`, for a caller that has already found no manifest. `confirm` can throw to prevent the
   * commit.
   */
  async runUnfinished(
    task: Task,
    report: (progress: Progress) => void,
    confirm?: () => Promise<void>,
  ): Promise<Manifest> {
    const manifest = await this.attempt(task, this.newPrefix(task), report);
    await confirm?.().catch(async (error: unknown) => {
      await this.discard(manifest.files.map(([name]) => name));
      throw error;
    });
    // A commit that throws may still have succeeded, so its files are kept. A later resume removes
    // them if no manifest lists them.
    const winner = await this.commit(task, manifest);
    if (winner.files[0]?.[0] !== manifest.files[0]?.[0]) {
      await this.discard(manifest.files.map(([name]) => name));
    }
    return winner;
  }

  /** A unique prefix for the names of a new attempt's files. */
  newPrefix({ stage, index }: Task): string {
    return this.nameIn(stage, "files", `${index}-${uniqueName()}-`);
  }

  /** Commits a task, and returns the winning manifest. The first commit wins. */
  commit(task: Task, manifest: Manifest): Promise<Manifest> {
    return commitJson(this.commitFile(task), manifest);
  }

  /** Removes the files of an attempt that failed or lost. Errors are ignored. */
  async discard(names: Iterable<string>): Promise<void> {
    await Promise.allSettled([...names].map((name) => remove(this.locate(name))));
  }

  /**
   * Runs a task without committing it. `report` is called periodically and once at the end, and can
   * throw to stop the attempt.
   */
  async attempt(
    task: Task,
    prefix: string,
    report: (progress: Progress) => void,
  ): Promise<Manifest> {
    const stage = this.stages[task.stage]!;
    const written: string[] = [];
    const notes = new Set<string>();
    const meter = new Meter(report);
    const attempt: Attempt<unknown> = {
      shared: await this.sharedBy(stage),
      locate: (name) => this.locate(name),
      finished: (earlier) => this.finished(earlier),
      sharedBy: (earlier) => this.sharedBy(earlier),
      newName(extensions) {
        const name = `${prefix}${written.length}`;
        written.push(...extensions.map((extension) => name + extension));
        return name;
      },
      count: (elements) => meter.add(elements),
      progress: (fraction) => meter.reach(fraction),
      note: (message) => void notes.add(message),
    };
    try {
      const [result, stamps] = await logInputs(() => stage.run(task.spec, attempt));
      const inputs = stamps.length > 0 ? `${attempt.newName([".inputs"])}.inputs` : undefined;
      if (inputs) await commitJson(this.locate(inputs), stamps);
      const files = await mapFiles(this.#folder, written, async (
        name,
      ): Promise<[string, number]> => [name, (await statOfFile(this.locate(name))).size]);
      // Yield to the event loop, so that unhandled rejections in user code surface before the
      // commit.
      await setImmediate();
      report({ count: meter.count, fraction: 1 });
      return { result, count: meter.count, files, inputs, notes: [...notes] };
    } catch (error) {
      await this.discard(written);
      throw error;
    }
  }
}

/** Reports progress periodically, without reading the clock for every element. */
class Meter {
  count = 0;
  #fraction = 0;
  readonly #report: (progress: Progress) => void;
  #stride = 1;
  #countdown = 1;
  #lastChecked = performance.now();
  #reported = this.#lastChecked;

  constructor(report: (progress: Progress) => void) {
    this.#report = report;
  }

  add(elements: number): void {
    this.count += elements;
    if (--this.#countdown === 0) this.#checkClock();
  }

  reach(fraction: number): void {
    this.#fraction = fraction;
    if (--this.#countdown === 0) this.#checkClock();
  }

  #checkClock(): void {
    const now = performance.now();
    this.#countdown = this.#stride = now - this.#lastChecked < 5
      ? Math.min(2 * this.#stride, 1024)
      : 1;
    this.#lastChecked = now;
    if (now - this.#reported < REPORT_EVERY_MS) return;
    this.#reported = now;
    this.#report({ count: this.count, fraction: this.#fraction });
  }
}
