// `artifact.json`, which says what made an artifact. docs/guides/workflows.md describes it.

import * as v from "valibot";
import { readJson } from "../../outputs/tfds/json.ts";
import { digest } from "../../platform/digest.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { displayPath, MiB } from "../../platform/text.ts";
import { readRange, writeFile } from "../../storage/bytes.ts";
import { joinLocation, storeFor } from "../../storage/location.ts";
import { UNFINISHED_FILE } from "../../storage/unfinished.ts";
import { DATASET_VERSION } from "./examples.ts";

export const RECORD_FILE = "artifact.json";
const FORMAT_VERSION = 1;

/**
 * Limits on the files that are digested to detect edits, since they are read in every run. Other
 * files are compared by size.
 */
const [MOST_DIGESTED_FILES, MOST_DIGESTED_BYTES] = [100, 16 * MiB];

const Pairs = v.array(v.tuple([v.string(), v.string()]));
const ArtifactFile = v.object({
  name: v.string(),
  size: v.number(),
  digest: v.optional(v.string()),
});

const Record = v.object({
  workflow: v.string(),
  component: v.string(),
  kind: v.string(),
  /** The Shardline version, the runner and the time are informational. */
  shardline: v.string(),
  runner: v.string(),
  madeAt: v.string(),
  /** A unique id of the run that made this artifact. */
  run: v.string(),
  /** Everything that determines whether the artifact is up to date. */
  from: v.object({
    engine: v.string(),
    code: v.optional(v.string()),
    parameters: v.string(),
    inputs: v.array(v.object({ component: v.string(), run: v.string(), id: v.string() })),
    /**
     * The current folder and the workflow file's folder, against which paths may have been
     * resolved.
     */
    folders: v.array(v.string()),
    files: Pairs,
    listings: Pairs,
  }),
  contents: v.array(ArtifactFile),
  warnings: v.array(v.string()),
  failure: v.optional(v.string()),
});

export type ArtifactRecord = v.InferOutput<typeof Record>;
export type ArtifactFile = v.InferOutput<typeof ArtifactFile>;

export function readRecord(folder: string): Promise<ArtifactRecord | undefined> {
  const location = joinLocation(folder, RECORD_FILE);
  return readJson(location, (json: { formatVersion: unknown }) => {
    if (json.formatVersion === FORMAT_VERSION) return v.parse(Record, json);
    throw new ShardlineError(
      `its format version is ${json.formatVersion}, and this Shardline knows ${FORMAT_VERSION}`,
    );
  }).catch((error: unknown) => {
    if (!(error instanceof ShardlineError)) throw error;
    throw new ShardlineError(`${error.message}. Remove ${displayPath(folder)} to make it again`);
  });
}

export function writeRecord(folder: string, record: ArtifactRecord): Promise<void> {
  const text = `${JSON.stringify({ formatVersion: FORMAT_VERSION, ...record }, null, 2)}\n`;
  return writeFile(joinLocation(folder, RECORD_FILE), text, { durable: true });
}

/** The files that an artifact's folder holds now. `record` says which of them had a digest. */
export async function listContents(
  folder: string,
  record?: ArtifactRecord,
): Promise<ArtifactFile[]> {
  const counts = (name: string): boolean =>
    name !== RECORD_FILE && name !== UNFINISHED_FILE && !/(^|\/)\.DS_Store$/.test(name);
  const contents: ArtifactFile[] = await Array.fromAsync(
    storeFor(folder).list(folder, counts),
    ({ name, size }) => ({ name, size }),
  );
  const stored = record && byName(record.contents);
  const small = contents.filter(({ name, size }) =>
    size <= MOST_DIGESTED_BYTES && !name.startsWith(`${DATASET_VERSION}/`) &&
    (stored?.get(name)?.digest !== undefined || !stored?.has(name))
  );
  const depthOf = ({ name }: ArtifactFile): number => name.split("/").length;
  small.sort((a, b) =>
    Number(stored?.has(b.name) ?? 0) - Number(stored?.has(a.name) ?? 0) || depthOf(a) - depthOf(b)
  );
  for (const file of small.slice(0, MOST_DIGESTED_FILES)) {
    file.digest = digest([await readRange(joinLocation(folder, file.name), 0, file.size)]);
  }
  return contents;
}

/** How a folder differs from what was stored in it. */
export interface Changes {
  /** The first file that is missing, or that has no digest and has changed size. */
  lost?: string;
  /** The files that someone has edited or added, as far as their sizes and digests tell. */
  edited: string[];
}

export function changesIn({ contents }: ArtifactRecord, now: readonly ArtifactFile[]): Changes {
  const [stored, found] = [byName(contents), byName(now)];
  const lost = contents.find(({ name, size, digest }) =>
    digest ? !found.has(name) : found.get(name)?.size !== size
  );
  const edited = now.filter(({ name, size, digest }) => {
    const was = stored.get(name);
    return was?.size !== size || was.digest !== digest;
  });
  return { lost: lost?.name, edited: edited.map(({ name }) => name) };
}

function byName(files: readonly ArtifactFile[]): Map<string, ArtifactFile> {
  return new Map(files.map((file) => [file.name, file]));
}

/**
 * The id by which downstream components detect that an artifact has changed. An artifact of only
 * small files keeps its id when it is made again with the same contents. The id covers the code,
 * because that defines the artifact's class.
 */
export function idOf(
  { contents, run, from }: ArtifactRecord,
  now: readonly ArtifactFile[],
): string {
  const stored = byName(contents);
  // Ignore editors' swap files and backups.
  const files = now.filter(({ name }) => stored.has(name) || !/(^|\/)\.|~$/.test(name));
  return digest([
    from.code ?? "",
    ...files.flatMap(({ name, size, digest }) => [name, digest ?? `${run} ${size}`]),
  ]);
}
