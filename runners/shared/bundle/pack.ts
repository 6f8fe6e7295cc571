import { Buffer } from "node:buffer";
import type { Attachments, Portable } from "../../../src/engine/job/runner.ts";
import { filesReadAtOnce } from "../../../src/storage/local/paths.ts";
import { compile } from "./compile.ts";
import {
  type BundleFiles,
  type BundleManifest,
  CODE_FILE,
  hashOf,
  joinFiles,
  MANIFEST_FILE,
  MAP_FILE,
} from "./format.ts";
import { PUBLIC_MODULES } from "./own_modules.ts";
import { type PackageOptions, readPackages } from "./packages.ts";

export interface PackedCode {
  /** The SHA-256 of `bytes`, in hexadecimal. */
  hash: string;
  bytes: Uint8Array;
  warnings: string[];
  /** Shardline's files that it imports, by their paths below src. */
  modules: string[];
}

/** Checks these options early, and throws the errors that `packCode` would throw for them. */
export async function checkPackages(options: PackageOptions): Promise<void> {
  await readPackages(options);
}

/**
 * Bundles a program's file with all that it imports. Call it after the program has been described,
 * so that its files of label names have been read.
 */
export async function packCode(options: { entry: string } & PackageOptions): Promise<PackedCode> {
  const { entry } = options;
  const { dependencies, tarballs } = await readPackages(options);
  const installed = new Set([...Object.keys(dependencies), ...tarballs.map(({ name }) => name)]);
  const { code, map, modules, sources, warnings } = await compile(entry, installed);
  const files: BundleFiles = new Map();
  const add = (file: string, bytes: Uint8Array): string => {
    files.set(file, bytes);
    return file;
  };
  add(CODE_FILE, Buffer.from(code));
  add(MAP_FILE, Buffer.from(map));
  const read = filesReadAtOnce();
  const forPackages = installed.size > 0 ? Object.values(PUBLIC_MODULES) : [];
  const manifest: BundleManifest = {
    entry,
    modules: [...new Set([...modules, ...forPackages])],
    sources,
    readAtOnce: [...read.keys()].sort()
      .map((path, i) => ({ path, file: add(`read/${i}`, read.get(path)!) })),
    dependencies,
    tarballs: tarballs
      .map(({ bytes, ...tarball }, i) => ({ ...tarball, file: add(`packages/${i}.tgz`, bytes) })),
  };
  add(MANIFEST_FILE, Buffer.from(JSON.stringify(manifest)));
  const bytes = joinFiles(files);
  return { hash: await hashOf(bytes), bytes, warnings, modules: manifest.modules };
}

/** Bundles a job's code, if it has any, and passes the warnings on. */
export async function packPortable(
  { entry, logger, checkCode }: Portable,
  attachments: Attachments,
): Promise<PackedCode | undefined> {
  const bundle = entry === undefined ? undefined : await packCode({ ...attachments, entry });
  await checkCode();
  for (const warning of bundle?.warnings ?? []) logger.warn(warning);
  return bundle;
}
