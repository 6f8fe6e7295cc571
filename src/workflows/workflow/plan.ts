import { dirname } from "node:path";
import { Reporter } from "../../engine/driver/reporter.ts";
import type { Host } from "../../engine/driver/runners.ts";
import { JOB_OPTIONS, type JobOptions, parseJobOptions } from "../../options/job_options.ts";
import { currentFolder } from "../../platform/base_folders.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { checkOptionNames } from "../../platform/options.ts";
import { quote } from "../../platform/text.ts";
import type { ProgramSettings } from "../../sources/user_program.ts";
import { toHandle } from "../../storage/file_handle.ts";
import { withoutEndSlash } from "../../storage/folders.ts";
import { realLocation } from "../../storage/local/paths.ts";
import { checkWritable, joinLocation } from "../../storage/location.ts";
import { findArtifact, type StoredArtifact } from "./artifact_folder.ts";
import { type Basis, readCode, reasonToRun, type WorkflowCode } from "./basis.ts";
import { type Component, internalsOf } from "./component.ts";
import type { Workflow } from "./define.ts";
import { type ComponentOptions, mergeOptions } from "./options.ts";
import { paramSummaryOf } from "./params.ts";
import { SharedRunners } from "./shared_runners.ts";

/** The plan of one workflow run: where each component would run, and whether it needs to. */
export class WorkflowPlan {
  readonly workflow: Workflow;
  readonly path: string | undefined;
  readonly root: string;
  /** The folder that `assets` refers to. */
  readonly folder: string;
  /**
   * The root and the code files. They are excluded from listings, since an input folder may contain
   * them.
   */
  readonly unlisted: readonly string[];
  readonly code: WorkflowCode;
  readonly quiet: boolean;
  readonly signal: AbortSignal | undefined;
  readonly runners: SharedRunners;
  readonly #parsed = new Map<Component, { options: ComponentOptions; settings: ProgramSettings }>();
  readonly #accepted = new Map<Component, StoredArtifact>();

  /** Creates the plan, and validates every component's options before any of them runs. */
  static async of(
    workflow: Workflow,
    path: string | undefined,
    options: JobOptions,
    host: Host,
  ): Promise<WorkflowPlan> {
    checkOptionNames("runWorkflow", options, JOB_OPTIONS);
    const reporter = new Reporter(true);
    const warn = (message: string): void => reporter.note(`Warning: ${message}`);
    const code = await readCode(path, workflow.components, warn);
    return new WorkflowPlan({ workflow, path, code }, options, host, warn);
  }

  private constructor(
    { workflow, path, code }: Pick<WorkflowPlan, "workflow" | "path" | "code">,
    { signal, ...flags }: JobOptions,
    host: Host,
    warn: (message: string) => void,
  ) {
    this.workflow = workflow;
    this.path = path;
    this.code = code;
    const root = withoutEndSlash(toHandle(workflow.root).location);
    this.root = realLocation(root);
    this.folder = path === undefined ? this.root : dirname(path);
    this.unlisted = [root, this.root, ...path ? [path] : [], ...code.stamps.map(([file]) => file)];
    checkWritable(this.root);
    this.quiet = flags.quiet ?? workflow.options.quiet ?? false;
    this.signal = signal;
    this.runners = new SharedRunners(signal);
    for (const component of workflow.components) {
      const own = internalsOf(component).options;
      try {
        const options = mergeOptions([workflow.options, flags, ...own], warn);
        const settings = parseJobOptions({ ...options, signal }, host).settings();
        this.#parsed.set(component, { options, settings });
      } catch (error) {
        if (error instanceof ShardlineError && own.length > 0) {
          error.message = `Invalid options for ${quote(component.name)}: ${error.message}`;
        }
        throw error;
      }
    }
  }

  optionsOf(component: Component): ComponentOptions {
    return this.#parsed.get(component)!.options;
  }

  settingsOf(component: Component): ProgramSettings {
    return this.#parsed.get(component)!.settings;
  }

  /** The settings with which a component runs now. */
  async start(component: Component): Promise<ProgramSettings> {
    const { options, settings } = this.#parsed.get(component)!;
    return { ...settings, runners: await this.runners.share(options, settings.runners) };
  }

  /** Whether all of a component's inputs have been accepted. */
  isReady(component: Component): boolean {
    return paramSummaryOf(component).inputs.every((input) => this.#accepted.has(input));
  }

  /** Checks the artifact of a component that is ready. The result has a `reason` if it must run. */
  async examine(
    component: Component,
  ): Promise<{ basis: Basis; found?: StoredArtifact; reason?: string }> {
    const { inputs, digest: parameters } = paramSummaryOf(component);
    const basis = {
      engine: this.code.engine,
      code: this.code.slices.get(component)?.digest,
      parameters,
      folders: [currentFolder(), this.folder],
      inputs: inputs.map((input) => {
        const { id, record: { run } } = this.#accepted.get(input)!;
        return { component: input.name, run, id };
      }),
    };
    const found = await findArtifact(joinLocation(this.root, component.name), this.workflow.name);
    const reason = found
      ? await reasonToRun(found.record, found.changes, component, basis, this.unlisted)
      : "it has no artifact";
    return { basis, found, reason };
  }

  /** Records an artifact as up to date. */
  accept(component: Component, stored: StoredArtifact): void {
    this.#accepted.set(component, stored);
  }
}
