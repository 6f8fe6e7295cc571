// What a component's function is given.

import type { DatasetDefinition, Split } from "../../dataset/define/define.ts";
import type { Collection } from "../../engine/graph/collection.ts";
import type { Feature, Features } from "../../features/feature.ts";
import type { BuildOptions } from "../../options/build_options.ts";
import type { Sink } from "../../outputs/files/sink.ts";
import type { ProgramContext } from "../../sources/user_program.ts";
import type { FileHandle } from "../../storage/file_handle.ts";

/** What `writeDataset` takes. */
export interface DatasetContents<F = Features>
  extends
    Pick<DatasetDefinition, "description" | "homepage" | "citation" | "license" | "supervisedKeys">,
    Pick<BuildOptions, "fileFormat" | "numShards"> {
  readonly features: F;
  /** Each is a collection of `[key, example]`, or a generator function that yields them. */
  readonly splits: Readonly<Record<string, Split<NoInfer<F>>>>;
  /**
   * Stores examples in the order of their keys, which must be integers. Use it for keys that are
   * already shuffled.
   */
  readonly keepOrder?: boolean;
}

/**
 * `collect`, `writeDataset` and `writeSinks` each run one job on the component's runner. A worker
 * finds a job by running the function up to that call, with the driver's earlier results, and
 * without writing anything. So anything that is costly or differs between machines belongs in
 * `once`, unless it comes after the last job.
 */
export interface ComponentContext extends ProgramContext {
  /** The folder that becomes the artifact when the function has returned. */
  readonly output: FileHandle;

  /** All elements of a collection. They must fit in memory. */
  collect<T>(collection: Collection<T>): Promise<T[]>;
  /** Collects several named collections in one job. */
  collect<C extends Readonly<Record<string, Collection<unknown>>>>(
    collections: C,
  ): Promise<{ [Name in keyof C]: C[Name] extends Collection<infer T> ? T[] : never }>;

  /** Builds the dataset of an `ExamplesArtifact`. */
  writeDataset<F extends Features | Feature<object, object>>(
    dataset: DatasetContents<F>,
  ): Promise<void>;

  /** Runs sinks, such as `writeCsv(rows, output.join("rows"))`. Each must write below `output`. */
  writeSinks(sinks: Sink | readonly Sink[]): Promise<void>;

  /** Adds a file to the artifact. The name may have folders in it. */
  writeFile(name: string, contents: string | Uint8Array): Promise<void>;

  /** Adds a JSON file to the artifact. The value is serialised as by `writeJsonl`, but indented. */
  writeJson(name: string, value: unknown): Promise<void>;

  /** Logs a message, unless the run is quiet. */
  say(message: string): void;

  /** Warns the user now, and again in each run that skips the component. */
  warn(message: string): void;

  /**
   * Stops the workflow once this artifact is stored, in this run and in each that skips the
   * component. Throw instead if there is no artifact worth keeping.
   */
  failRun(message: string): void;
}
