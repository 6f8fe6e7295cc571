import { Buffer } from "node:buffer";
import { decodeValue } from "../../data/value_reader.ts";
import { encodeValue } from "../../data/value_writer.ts";
import { type Spool, SpoolWriter } from "../../engine/exchange/spool.ts";
import { checkCollection } from "../../engine/graph/collection.ts";
import { type Label, label } from "../../engine/graph/label.ts";
import type { Outlet } from "../../engine/graph/step.ts";
import { outletFailure } from "../../engine/steps/failure.ts";
import type { Supply } from "../../formats/text/write_lines.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { checkCount, checkOptionNames } from "../../platform/options.ts";
import { describeValue, displayPath, quote } from "../../platform/text.ts";
import { type FileLike, isFileLike, toHandle } from "../../storage/file_handle.ts";
import { withoutEndSlash } from "../../storage/folders.ts";
import { realLocation } from "../../storage/local/paths.ts";
import type { Writer } from "../../storage/store.ts";

/** Options that every sink has. */
export interface SinkOptions {
  /** How many files it writes. By default one for about every 128 MiB. */
  numShards?: number;
}

/**
 * A file format. Elements are checked and stored in the task that produces them, so that a bad one
 * can be reported and skipped. Files are written in a later stage, when all columns and counts are
 * known.
 */
export interface SinkFormat<Stored, Summary = undefined, Layout = null> {
  readonly extension: string;
  readonly ownOptions?: readonly string[];
  /** Called once for each task. `prepare` throws a `ShardlineError` for an invalid element. */
  start(note: (message: string) => void): {
    prepare(element: unknown): Stored | Promise<Stored>;
    summary?(): Summary;
  };
  /** Computes what all files share, such as columns, from the tasks' summaries. It must be JSON. */
  layout?(summaries: Summary[]): Layout;
  write(writer: Writer, layout: Layout, elements: Supply<Stored>): Promise<void>;
}

/** What one task put into a sink. */
export interface SinkTaskResult {
  spool: Spool;
  summary: string;
}

export interface SinkOutlet extends Outlet<SinkTaskResult> {
  readonly label: Label;
  readonly within: string;
  readonly directory: string;
  readonly extension: string;
  readonly numShards: number | undefined;
  /** Changes whenever an option that affects its files does. */
  readonly identity: string;
  layoutOf(results: readonly SinkTaskResult[]): unknown;
  write(writer: Writer, layout: unknown, elements: Supply<unknown>): Promise<void>;
}

export let outletOfSink: (sink: Sink) => SinkOutlet;

/** A collection with the folder that it is written to. A pipeline returns its sinks. */
export class Sink {
  readonly #outlet: SinkOutlet;

  static {
    outletOfSink = (sink) => sink.#outlet;
  }

  /** Sinks come from functions such as `writeJsonl`. */
  constructor(outlet: SinkOutlet) {
    this.#outlet = outlet;
  }
}

export function makeSink<Stored, Summary, Layout>(
  { name, collection, folder, options }: {
    name: string;
    collection: unknown;
    folder: FileLike;
    options: SinkOptions;
  },
  format: SinkFormat<Stored, Summary, Layout>,
): Sink {
  const parent = checkCollection(name, collection);
  if (
    !isFileLike(folder)
  ) {
    throw new ShardlineError(
      `${name} needs the path of a folder, but got ${describeValue(folder)}`,
    );
  }
  checkOptionNames(name, options, ["numShards", ...format.ownOptions ?? []]);
  checkCount("numShards", options.numShards);
  const directory = realLocation(withoutEndSlash(toHandle(folder).location));
  return new Sink({
    parents: [parent],
    label: label(name),
    within: quote(displayPath(directory)),
    directory,
    extension: format.extension,
    numShards: options.numShards,
    identity: JSON.stringify([name, options]),
    open({ target, step, reject, note }) {
      const spool = new SpoolWriter(target);
      const { prepare, summary } = format.start(note);
      return {
        emit(element, input, position) {
          const rejectElement = (error: unknown): Promise<void> =>
            reject(outletFailure(step, "write an element", error, { input, position }));
          try {
            const stored = prepare(element);
            if (!(stored instanceof Promise)) return spool.add(stored, 0, 0);
            return stored.then((ready) => spool.add(ready, 0, 0), rejectElement);
          } catch (error) {
            return rejectElement(error);
          }
        },
        close: async () => ({
          spool: await spool.close(),
          summary: Buffer.from(encodeValue(summary?.())).toString("base64"),
        }),
        abort: () => spool.abort(),
      };
    },
    layoutOf: (results) =>
      format.layout?.(results.map(({ summary }) => decodeValue(Buffer.from(summary, "base64")))) ??
        null,
    write: format.write as SinkOutlet["write"],
  });
}
