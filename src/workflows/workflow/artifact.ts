import { decodeText } from "../../platform/encodings.ts";
import { messageOf, ShardlineError } from "../../platform/errors.ts";
import { type FileHandle, type FileLike, toHandle } from "../../storage/file_handle.ts";

/**
 * The folder that a component made, as another component gets it. A subclass is a type of artifact,
 * and its methods read the files.
 */
export class Artifact {
  /** The name of the component. */
  readonly name: string;
  readonly folder: FileHandle;

  /** Workflows create artifacts themselves. Call this to read an artifact from a script. */
  constructor(folder: FileLike) {
    this.folder = toHandle(folder);
    this.name = this.folder.name;
  }

  /** Reads one of its files as JSON. The value is not checked against `T`. */
  readJson<T = unknown>(name: string): Promise<T> {
    return readJsonFile(this.folder.join(name)) as Promise<T>;
  }
}

/** `Artifact`, or a subclass that keeps its constructor. */
export type ArtifactType<A extends Artifact = Artifact> = new (folder: FileHandle) => A;

export function isSubtype(type: unknown, of: ArtifactType): type is ArtifactType {
  return type === of || (typeof type === "function" && type.prototype instanceof of);
}

async function readJsonFile(file: FileHandle): Promise<unknown> {
  const text = decodeText(await file.bytes(), "utf-8");
  if (text === undefined) {
    throw new ShardlineError(`Cannot read ${file}: it is not UTF-8. Save it as UTF-8`);
  }
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new ShardlineError(`Cannot read ${file}: it is not JSON. ${messageOf(error)}`);
  }
}

/** Reads one of Shardline's JSON files, and checks its format version. */
export async function readVersioned<T extends { formatVersion: 1 }>(file: FileHandle): Promise<T> {
  const json = await readJsonFile(file);
  const { formatVersion } = Object(json);
  if (formatVersion === 1) return json as T;
  throw new ShardlineError(
    `Cannot read ${file}: ` +
      (typeof formatVersion !== "number"
        ? 'it lacks "formatVersion": 1'
        : `its format version is ${formatVersion}, and this Shardline knows 1`),
  );
}
