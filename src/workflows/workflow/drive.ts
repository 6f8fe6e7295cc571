// Runs a component's function on the driver, with a context that does the work.

import { AsyncLocalStorage } from "node:async_hooks";
import type { CodeDigest } from "../../engine/driver/code_digest.ts";
import { execute, untilAborted } from "../../engine/driver/execute.ts";
import { describeRejects, gatherReport, showReport } from "../../engine/driver/report.ts";
import type { Reporter } from "../../engine/driver/reporter.ts";
import { runUserCode } from "../../engine/driver/user_code.ts";
import { inputsOfTasks } from "../../engine/job/resume.ts";
import { createPool } from "../../platform/concurrency.ts";
import { digest } from "../../platform/digest.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { describeValue, quote } from "../../platform/text.ts";
import {
  onDriver,
  type ProgramContext,
  type ProgramSettings,
  type UserProgram,
  withDriverContext,
} from "../../sources/user_program.ts";
import { writeFile } from "../../storage/bytes.ts";
import { FileHandle } from "../../storage/file_handle.ts";
import { inputWatchers } from "../../storage/input_log.ts";
import { joinLocation } from "../../storage/location.ts";
import { type Component, internalsOf, outputTypeOf } from "./component.ts";
import type { ComponentContext } from "./context.ts";
import { indentJson } from "./indent_json.ts";
import { type JobMaker, jobMethods } from "./jobs.ts";
import { ComponentAnswers } from "./journal.ts";
import { stampsOf } from "./mentions.ts";
import { InputRecorder, type OutsideInputs, withoutSecrets } from "./outside_inputs.ts";
import { resolveParams } from "./params.ts";
import { type ComponentRecipe, type ComponentState, jobQuestion, STATE } from "./recipe.ts";
import { RECORD_FILE } from "./record.ts";

export interface DriveOptions {
  component: Component;
  /** The folders of the artifacts that it takes. */
  inputs: ReadonlyMap<Component, string>;
  /** `output` is in `work`, and is moved to `directory` later. */
  places: { work: string; output: string; directory: string };
  /** The workflow's file, if workers need it, and its folder. */
  path: string | undefined;
  folder: string;
  /** Its digest covers the component's code, parameters and inputs. */
  code: CodeDigest;
  /** Paths that it may read or write without a handle. */
  mentioned: readonly string[];
  /** Paths that are excluded from its listings. */
  unlisted: readonly string[];
  settings: ProgramSettings;
  reporter: Reporter;
}

/** What a function did, besides filling the folder. */
export interface DriveResult extends OutsideInputs {
  warnings: string[];
  failure?: string;
}

/** Set while a `once` function runs. Workers never call that function, so it cannot run a job. */
const withinOnce = new AsyncLocalStorage<string>();

export async function driveComponent(drive: DriveOptions): Promise<DriveResult> {
  const { inputs, places, folder, settings, reporter } = drive;
  const recorder = new InputRecorder(
    [places.work, places.directory, ...inputs.values()],
    drive.unlisted,
  );
  const journal = new ComponentAnswers();
  inputWatchers.add(recorder);
  try {
    const outcome = await withDriverContext(
      { folder, answers: journal },
      settings,
      reporter,
      (context) => new Driver(drive, journal, recorder, context).run(),
    );
    // Take these stamps last, because the function may have written the files.
    for (const [file, stamp] of await stampsOf(drive.mentioned)) recorder.file(file, stamp);
    return { ...outcome, ...withoutSecrets(recorder.inputs()) };
  } finally {
    inputWatchers.delete(recorder);
  }
}

class Driver {
  readonly #drive: DriveOptions;
  readonly #journal: ComponentAnswers;
  readonly #recorder: InputRecorder;
  readonly #context: ProgramContext;
  readonly #output: FileHandle;
  readonly #oneAtATime = createPool(1);
  readonly #stop = new AbortController();
  /** Jobs and writes that are under way. */
  readonly #pending = new Set<Promise<unknown>>();
  readonly #jobs: string[] = [];
  readonly #warnings: string[] = [];

  constructor(
    drive: DriveOptions,
    journal: ComponentAnswers,
    recorder: InputRecorder,
    context: ProgramContext,
  ) {
    this.#drive = drive;
    this.#journal = journal;
    this.#recorder = recorder;
    this.#context = context;
    this.#output = new FileHandle(drive.places.output);
  }

  async run(): Promise<Pick<DriveResult, "warnings" | "failure">> {
    const { component, inputs, settings: { signal }, reporter } = this.#drive;
    const { definition, params } = internalsOf(component);
    const failures: string[] = [];
    const jobs = jobMethods((make) => this.#track(() => this.#askForJob(make)));
    let datasets = 0;
    const context: ComponentContext = {
      ...this.#context,
      ...jobs,
      writeDataset: (dataset) =>
        datasets++ === 0 ? jobs.writeDataset(dataset) : Promise.reject(
          new ShardlineError("writeDataset was called twice, but an artifact holds one dataset"),
        ),
      output: this.#output,
      once: (name, fn) => this.#context.once(name, () => withinOnce.run(name, fn)),
      writeFile: (name, contents) => this.#track(() => this.#write(name, contents)),
      writeJson: (name, value) => this.#track(() => this.#write(name, indentJson(name, value))),
      say: (message) => reporter.log(String(message)),
      warn: (message) => this.#warn(String(message)),
      failRun: (message) => void failures.push(String(message)),
    };
    const artifactOf = (input: Component) =>
      new (outputTypeOf(input))(new FileHandle(inputs.get(input)!));
    try {
      const running = runUserCode(
        `${definition.name} threw`,
        () => definition.run(resolveParams(params, artifactOf), context),
      );
      await untilAborted(running, signal);
      if (this.#pending.size > 0) {
        throw new ShardlineError(
          "Its function returned before a job or a write had ended. Await it",
        );
      }
    } finally {
      this.#stop.abort(new ShardlineError("The component's function has ended"));
      await Promise.allSettled(this.#pending);
    }
    const failure = failures.length > 0 ? failures.join("\n") : undefined;
    return { warnings: this.#warnings, failure };
  }

  #warn(message: string): void {
    this.#warnings.push(message);
    this.#drive.reporter.warn(message);
  }

  #track<T>(work: () => Promise<T>): Promise<T> {
    const started = Promise.try(() => {
      this.#stop.signal.throwIfAborted();
      return work();
    });
    this.#pending.add(started);
    return started.finally(() => this.#pending.delete(started)).catch((error: unknown) => {
      // The function has already ended and its error was reported, so do not reject a promise that
      // nothing awaits.
      if (this.#stop.signal.aborted && !this.#drive.settings.signal?.aborted) {
        return new Promise<never>(() => {});
      }
      throw error;
    });
  }

  #write(name: string, contents: string | Uint8Array): Promise<void> {
    const isName = typeof name === "string" && name !== RECORD_FILE &&
      name.split(/[/\\]/).every((part) => !/^\.{0,2}$/.test(part));
    if (!isName) {
      throw new ShardlineError(
        `Cannot write ${describeValue(name)}: a file of an artifact needs a name such as ` +
          `"model.json", and not "${RECORD_FILE}"`,
      );
    }
    if (typeof contents !== "string" && !(contents instanceof Uint8Array)) {
      throw new ShardlineError(
        `Cannot write ${quote(name)}: expected text or a Uint8Array, but found ` +
          describeValue(contents),
      );
    }
    return writeFile(joinLocation(this.#output.location, name), contents, { durable: true });
  }

  #askForJob(make: JobMaker): Promise<unknown> {
    const once = withinOnce.getStore();
    if (once !== undefined) {
      throw new ShardlineError(
        `Cannot run a job inside once(${quote(once)}), which workers never call. Move it out`,
      );
    }
    const number = this.#jobs.push(jobQuestion(this.#jobs.length)) - 1;
    return this.#journal.ask(
      jobQuestion(number),
      () => this.#oneAtATime(() => this.#runJob(make, number)),
    );
  }

  async #state(number: number): Promise<ComponentState> {
    const { component, inputs, path, mentioned, settings } = this.#drive;
    const { manualDir } = settings.downloads;
    const journal = await this.#journal.entries((asked) => this.#jobs.indexOf(asked) >= number);
    const read = digest([JSON.stringify([this.#recorder.inputs(), await stampsOf(mentioned)])]);
    const common = { output: this.#output, manualDir, journal, read };
    const folderOf = (input: unknown): FileHandle =>
      new FileHandle(inputs.get(input as Component)!);
    if (path !== undefined) {
      const byName = [...inputs.keys()].map((input) => [input.name, folderOf(input)]);
      return { ...common, inputs: Object.fromEntries(byName) };
    }
    const { definition, params } = internalsOf(component);
    const isInput = (name: string): boolean => Object.hasOwn(definition.inputs ?? {}, name);
    const entries = Object.entries(params);
    return {
      ...common,
      inputs: Object.fromEntries(
        entries.filter(([name]) => isInput(name)).map(([name, input]) => [name, folderOf(input)]),
      ),
      params: Object.fromEntries(entries.filter(([name]) => !isInput(name))),
    };
  }

  async #runJob(make: JobMaker, number: number): Promise<unknown> {
    const { component, places, path, folder, code, settings, reporter } = this.#drive;
    const { name } = component;
    const job = await make({ name, output: this.#output, number, context: this.#context });
    const state = await this.#state(number);
    const { name: kind } = internalsOf(component).definition;
    const program: UserProgram = {
      name,
      recipe: { component: name, kind, job: number, path, folder } satisfies ComponentRecipe,
      path,
      folder,
      describe: ({ once }) => once(STATE, () => state).then(() => job.graph),
    };
    const signals = [this.#stop.signal, settings.signal].filter((one) => one !== undefined);
    const stoppable = { ...settings, signal: AbortSignal.any(signals) };
    return execute({
      program: onDriver(program, stoppable, reporter),
      work: joinLocation(places.work, `job-${number + 1}`),
      settings: stoppable,
      reporter,
      code: () => Promise.resolve(code),
    }, async (finished) => {
      const result = await job.conclude(finished, reporter);
      for (const [file, stamp] of await inputsOfTasks(finished.job)) {
        this.#recorder.file(file, stamp);
      }
      const rejectsFile = places.directory + job.rejectsFile.slice(places.output.length);
      const report = await gatherReport(finished.flow, finished.job, rejectsFile);
      showReport(reporter, report, false);
      // Record the warning without printing it: `showReport` just did, and runs that skip the
      // component repeat it.
      if (report.rejects.file) this.#warnings.push(describeRejects(report));
      return result;
    });
  }
}
