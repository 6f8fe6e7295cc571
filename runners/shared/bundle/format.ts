// A bundle is a line with its version, a line of JSON that lists its files, and their bytes.

import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { setImmediate as breathe } from "node:timers/promises";
import { safePath } from "../../../src/formats/archive/member.ts";
import { asBuffer } from "../../../src/formats/byte_reader.ts";
import { ShardlineError } from "../../../src/platform/errors.ts";
import { MiB } from "../../../src/platform/text.ts";

export const FORMAT_VERSION = 1;

export const MANIFEST_FILE = "manifest.json";
export const CODE_FILE = "code.mjs";
export const MAP_FILE = "code.map.json";

/** The packages to install from a registry, as in a package.json. */
export interface Dependencies {
  dependencies: Record<string, string>;
  optionalDependencies?: Record<string, string>;
}

export interface Tarball extends Dependencies {
  name: string;
  file: string;
  /** The other tarballs that it depends on. */
  after: string[];
}

export interface BundleManifest {
  /** The driver's path of the entry file, whose exports the bundled code has. */
  entry: string;
  /** Shardline's files that the code imports, by their paths below src. */
  modules: string[];
  /** For each source of the map, the driver's path, or null for code that is not the user's. */
  sources: (string | null)[];
  /** The files that `readAtOnce` read on the driver. */
  readAtOnce: { path: string; file: string }[];
  dependencies: Dependencies["dependencies"];
  tarballs: Tarball[];
}

/** By their relative paths. */
export type BundleFiles = Map<string, Uint8Array>;

export function joinFiles(files: BundleFiles): Uint8Array {
  const list = JSON.stringify([...files].map(([name, bytes]) => [name, bytes.length]));
  const head = Buffer.from(`shardline bundle ${FORMAT_VERSION}\n${list}\n`);
  return Buffer.concat([head, ...files.values()]);
}

export function splitFiles(bundle: Uint8Array): BundleFiles {
  const bytes = asBuffer(bundle);
  const [first, version] = /^shardline bundle (\d+)\n/.exec(bytes.toString("latin1", 0, 32)) ?? [];
  if (!first) throw unreadable("it does not start like one");
  if (Number(version) !== FORMAT_VERSION) {
    throw unreadable(`it has format ${version}, and this Shardline reads ${FORMAT_VERSION}`);
  }
  let at = bytes.indexOf("\n", first.length) + 1;
  const list = parseList(bytes.toString("utf8", first.length, at));
  if (!list) throw unreadable("its list of files is damaged");
  const files = new Map(list.map(([name, size]) => [name, bytes.subarray(at, at += size)]));
  if (at !== bytes.length) throw unreadable("its length is not that of its files");
  return files;
}

function parseList(text: string): [name: string, size: number][] | undefined {
  const isFile = ([name, size]: [string, number]): boolean =>
    safePath(name) === name && Number.isSafeInteger(size) && size >= 0;
  try {
    const list = JSON.parse(text);
    return list.every(isFile) ? list : undefined;
  } catch {
    return undefined;
  }
}

function unreadable(reason: string): ShardlineError {
  return new ShardlineError(
    `Cannot read the bundle of code: ${reason}. Run the same Shardline on every machine`,
  );
}

/** SHA-256 in hexadecimal. It yields to the event loop, so that timers keep running. */
export async function hashOf(bytes: Uint8Array): Promise<string> {
  const hash = createHash("sha256");
  for (let at = 0; at < bytes.length; at += 4 * MiB) {
    if (at > 0) await breathe();
    hash.update(bytes.subarray(at, at + 4 * MiB));
  }
  return hash.digest("hex");
}
