// The packages that workers install: what --setup_file and --extra_package name.

import { Buffer } from "node:buffer";
import { isPlainObject } from "../../../src/data/plain.ts";
import { openArchive } from "../../../src/formats/archive/archive.ts";
import { type Member, safePath, UNSAFE_PATH_MESSAGE } from "../../../src/formats/archive/member.ts";
import { messageOf, UsageError } from "../../../src/platform/errors.ts";
import { describeValue, displayPath, formatBytes, MiB, quote } from "../../../src/platform/text.ts";
import { readRange, statOfFile } from "../../../src/storage/bytes.ts";
import { toLocation } from "../../../src/storage/location.ts";
import type { Dependencies, Tarball } from "./format.ts";

const MAX_JSON_BYTES = 4 * MiB;
/** A bundle is held in memory. */
const MAX_TARBALL_BYTES = 512 * MiB;

const PACKAGE_NAME = /^(?:@\w[\w.~-]*\/)?\w[\w.~-]*$/;
const ON_THIS_DISK = /^(?:(?:git\+)?file:|link:|workspace:|portal:|catalog:|[./]|~\/|[a-z]:[\\/])/i;
const PACK_IT = "Make a tarball with npm pack";

export interface PackageOptions {
  /** The location of a package.json. */
  setupFile?: string;
  /** The locations of tarballs. */
  extraPackages: readonly string[];
}

export interface Packages extends Pick<Dependencies, "dependencies"> {
  /** In the order of their names. */
  tarballs: (Omit<Tarball, "file"> & { bytes: Uint8Array })[];
}

type Refuse = (reason: string) => never;
type Json = Record<string, unknown>;

export async function readPackages(
  { setupFile, extraPackages }: PackageOptions,
): Promise<Packages> {
  const found = new Map<string, { json: Json; bytes: Uint8Array; refuse: Refuse }>();
  for (const location of new Set(extraPackages.map(toLocation))) {
    const refuse: Refuse = refuser("--extra_package", location);
    const bytes = await readAtMost(location, MAX_TARBALL_BYTES, refuse);
    if (bytes[0] !== 0x1f || bytes[1] !== 0x8b) refuse(`it is not a .tgz file. ${PACK_IT}`);
    const json = await packageJsonIn(location, bytes.length, refuse);
    const name = checkName(json.name, refuse);
    if (name === "shardline") refuse("workers use the Shardline that they run. Leave it out");
    if (found.has(name)) refuse(`another tarball holds ${quote(name)} too. Give only one`);
    found.set(name, { json, bytes, refuse });
  }
  const names = [...found.keys()].sort();
  const dependencies = setupFile === undefined ? {} : await readSetupFile(setupFile, names);
  const tarballs = names.map((name) => {
    const { json, bytes, refuse } = found.get(name)!;
    const all = Object.assign(
      {},
      json.peerDependencies,
      json.dependencies,
      json.optionalDependencies,
    );
    const inside = json.bundleDependencies ?? json.bundledDependencies;
    const given = [
      ...names,
      ...inside === true ? Object.keys(all) : Array.isArray(inside) ? inside : [],
    ];
    const optionalPeers = Object.keys(all)
      .filter((peer) => Object(json.peerDependenciesMeta)[peer]?.optional);
    const optionalDependencies = listedIn(json, "optionalDependencies", given, refuse);
    given.push(...Object.keys(optionalDependencies));
    const peersGiven = [...given, ...optionalPeers, ...Object.keys(dependencies)];
    return {
      name,
      bytes,
      after: names.filter((other) => Object.hasOwn(all, other)),
      dependencies: {
        ...listedIn(json, "peerDependencies", peersGiven, refuse),
        ...listedIn(json, "dependencies", given, refuse),
      },
      optionalDependencies,
    };
  });
  return { dependencies, tarballs };
}

async function readSetupFile(file: string, given: string[]): Promise<Dependencies["dependencies"]> {
  const location = toLocation(file);
  const refuse = refuser("--setup_file", location);
  const json = parseObject(await readAtMost(location, MAX_JSON_BYTES, refuse), "it", refuse);
  return listedIn(json, "dependencies", given, refuse);
}

function refuser(flag: string, location: string): Refuse {
  return (reason) => {
    throw new UsageError(`Cannot use ${flag} ${displayPath(location)}: ${reason}`);
  };
}

async function readAtMost(location: string, most: number, refuse: Refuse): Promise<Uint8Array> {
  const { size } = await statOfFile(location);
  if (size > most) refuse(`it has ${formatBytes(size)}, and the limit is ${formatBytes(most)}`);
  return await readRange(location, 0, size);
}

/** The files of a package's tarball, by their paths below its top folder. Links are ignored. */
export async function* filesOfTarball(
  location: string,
  size: number,
): AsyncGenerator<[path: string, member: Member]> {
  for await (const member of (await openArchive({ location, size })).members()) {
    if (member.kind !== "file") continue;
    const path = safePath(member.path);
    if (!path) {
      refuser("--extra_package", location)(`for ${quote(member.path)}, ${UNSAFE_PATH_MESSAGE}`);
    } else if (path.includes("/")) yield [path.slice(path.indexOf("/") + 1), member];
  }
}

async function packageJsonIn(location: string, size: number, refuse: Refuse): Promise<Json> {
  let bytes: Uint8Array | undefined;
  // Read to the end, to detect a truncated tarball.
  for await (const [path, member] of filesOfTarball(location, size)) {
    if (path !== "package.json") continue;
    if (member.size > MAX_JSON_BYTES) refuse(`its package.json has ${formatBytes(member.size)}`);
    const chunks: Uint8Array[] = [];
    for await (const chunk of member.body()) chunks.push(Buffer.from(chunk));
    bytes = Buffer.concat(chunks);
  }
  if (!bytes) refuse(`it holds no package/package.json. ${PACK_IT}`);
  return parseObject(bytes, "its package.json", refuse);
}

function parseObject(bytes: Uint8Array, subject: string, refuse: Refuse): Json {
  let json: unknown;
  try {
    json = JSON.parse(new TextDecoder().decode(bytes));
  } catch (error) {
    refuse(
      `${subject} is not JSON (${messageOf(error)}). ` +
        `A package.json looks like { "dependencies": { "sharp": "0.34.5" } }`,
    );
  }
  return isPlainObject(json)
    ? json
    : refuse(`${subject} holds ${describeValue(json)}, not an object`);
}

function checkName(name: unknown, refuse: Refuse): string {
  if (typeof name === "string" && name.length <= 214 && PACKAGE_NAME.test(name)) return name;
  refuse(`a package needs a name that npm allows, but one has ${describeValue(name)}`);
}

/** The packages of one field that must come from a registry, which excludes those `given`. */
function listedIn(
  json: Json,
  field: string,
  given: string[],
  refuse: Refuse,
): Dependencies["dependencies"] {
  const dependencies = json[field] ?? {};
  if (!isPlainObject(dependencies)) {
    refuse(`"${field}" must be an object, but is ${describeValue(dependencies)}`);
  }
  const names = Object.keys(dependencies).sort()
    .filter((name) => name !== "shardline" && !given.includes(name));
  return Object.fromEntries(names.map((name) => {
    const version = dependencies[checkName(name, refuse)];
    if (typeof version !== "string") {
      refuse(`the version of ${quote(name)} must be a string, but is ${describeValue(version)}`);
    }
    if (ON_THIS_DISK.test(version)) {
      refuse(
        `${quote(name)} is at ${quote(version)}, which workers cannot reach. ` +
          `${PACK_IT}, and give it as --extra_package`,
      );
    }
    return [name, version];
  }));
}
