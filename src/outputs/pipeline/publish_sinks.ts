import type { Finished } from "../../engine/driver/execute.ts";
import { writeRejects } from "../../engine/driver/rejects.ts";
import type { Reporter } from "../../engine/driver/reporter.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { displayPath, quote } from "../../platform/text.ts";
import { remove, stat, writeFile } from "../../storage/bytes.ts";
import { besideFolder, folderOf } from "../../storage/folders.ts";
import { realLocation } from "../../storage/local/paths.ts";
import { joinLocation, nameOf, storeFor } from "../../storage/location.ts";
import { leftoversIn } from "../../storage/unfinished.ts";
import type { WriteFilesStage } from "../files/write_files.ts";
import {
  type Destination,
  publish,
  stageFiles,
  undoHalfPublished,
  whileLocked,
} from "../publisher.ts";
import { shardName } from "../tfds/names.ts";
import type { PipelineGraph } from "./program.ts";

/** Written to the folder of the first sink. It is hidden, so that readers of the folder skip it. */
export const REJECTS_FILE = ".rejects.jsonl";

/** Marks a folder as written by a sink. Only such a folder may be replaced. */
const [MARK_FILE, MARK] = [".shardline", '{ "formatVersion": 1 }\n'];
const OWN_FILE = /^(part-\d{5,}-of-\d{5,}\.[a-z]+|\.shardline|\.rejects\.jsonl)$/;

/** What one sink wrote. */
export interface SinkResult {
  readonly directory: string;
  /** The files' names, in the order of their elements. */
  readonly files: readonly string[];
  readonly numElements: number;
}

function destinationOf(directory: string): Destination & { lock: string } {
  return {
    directory,
    staging: besideFolder(directory, "staging"),
    replaced: besideFolder(directory, "replaced"),
    seal: MARK_FILE,
    lock: besideFolder(directory, "sink"),
  };
}

/** A sink replaces its folder, so that must hold nothing but a sink's files. */
async function checkReplaceable({ directory }: Destination): Promise<void> {
  const refuse = (reason: string): never => {
    throw new ShardlineError(
      `Cannot write to ${displayPath(directory)}: ${reason}. A sink needs a folder of its own`,
    );
  };
  if ((await stat(directory))?.kind === "file") refuse("it is a file");
  const isMarked = (await stat(joinLocation(directory, MARK_FILE)))?.kind === "file";
  const leftovers = await leftoversIn(directory);
  const accept = (name: string, kind: string): boolean =>
    name === ".DS_Store" || leftovers.has(name) ||
      (isMarked && kind === "file" && OWN_FILE.test(name))
      ? false
      : refuse(`it holds ${quote(name)}, which no sink wrote`);
  for await (const _ of storeFor(directory).list(directory, accept));
}

/**
 * Checks that the sinks' folders can be replaced. Returns a function that throws for an input that
 * one of the sinks would delete.
 */
export async function checkSinkFolders({ sinks }: PipelineGraph): Promise<(item: unknown) => void> {
  for (const { directory } of sinks) await checkReplaceable(destinationOf(directory));
  return (item) => {
    const { location } = Object(item);
    if (typeof location !== "string" || !OWN_FILE.test(nameOf(location))) return;
    const folder = realLocation(folderOf(location));
    if (!sinks.some(({ directory }) => directory === folder)) return;
    throw new ShardlineError(
      `Cannot read ${
        displayPath(location)
      }: a sink of this pipeline replaces it. Write to another folder`,
    );
  };
}

/** Replaces each sink's folder. If the process dies meanwhile, its finished tasks are kept. */
export async function publishSinks(
  { graph, flow, job }: Finished<PipelineGraph>,
  reporter: Reporter,
): Promise<SinkResult[]> {
  const finished = await job.finished(job.stages.at(-1) as WriteFilesStage);
  const bySink = Map.groupBy(finished, ({ spec }) => spec.sink);
  const results = [];
  for (const [number, { directory, extension }] of graph.sinks.entries()) {
    const written = bySink.get(number)!;
    const files = written.map((_, index) =>
      shardName(
        { dataset: "", split: "", index, count: written.length },
        `part-{SHARD_X_OF_Y}.${extension}`,
      )
    );
    const destination = destinationOf(directory);
    const { staging, replaced, lock } = destination;
    const activity = `writing ${displayPath(directory)}`;
    await whileLocked(lock, { activity, reporter }, async (confirm) => {
      await undoHalfPublished(destination);
      const sources = written.map(({ result }, i) => [files[i]!, job.locate(result)] as const);
      const unstaged = await stageFiles(destination, new Map(sources));
      await writeFile(joinLocation(staging, MARK_FILE), MARK, { durable: true });
      if (number === 0) await writeRejects(flow, job, joinLocation(staging, REJECTS_FILE));
      await checkReplaceable(destination);
      await publish(destination, unstaged, confirm);
      for (const spent of [replaced, staging]) await remove(spent);
    });
    results.push({ directory, files, numElements: written.at(-1)!.spec.end });
  }
  return results;
}
