import { Buffer } from "node:buffer";
import { filesReadAtOnce } from "../../src/store/file_paths.ts";
import { compile } from "./compile.ts";
import {
  type BundleFiles,
  CODE_FILE,
  hashOf,
  joinFiles,
  type Manifest,
  MANIFEST_FILE,
  MAP_FILE,
} from "./format.ts";
import { type PackageOptions, readPackages } from "./packages.ts";

export interface PackedCode {
  /** The SHA-256 of `bytes`, in hexadecimal. */
  hash: string;
  bytes: Uint8Array;
  warnings: string[];
}

/** Refuses what `packCode` would refuse of these options. */
export async function checkPackages(options: PackageOptions): Promise<void> {
  await readPackages(options);
}

/**
 * Bundles a program's file with all that it imports. Call it once the program has been described,
 * so that the files of its labels have been read.
 */
export async function packCode(options: { entry: string } & PackageOptions): Promise<PackedCode> {
  const { entry } = options;
  const { dependencies, tarballs } = await readPackages(options);
  const installed = new Set([...Object.keys(dependencies), ...tarballs.keys()]);
  const { code, map, modules, sources, warnings } = await compile(entry, installed);
  const files: BundleFiles = new Map([[CODE_FILE, Buffer.from(code)], [
    MAP_FILE,
    Buffer.from(map),
  ]]);
  const carry = (all: ReadonlyMap<string, Uint8Array>, fileOf: (i: number) => string) =>
    [...all.keys()].sort().map((key, i) => {
      files.set(fileOf(i), all.get(key)!);
      return [key, fileOf(i)] as const;
    });
  const manifest: Manifest = {
    entry,
    modules,
    sources,
    readAtOnce: carry(filesReadAtOnce(), (i) => `read/${i}`).map(([path, file]) => ({
      path,
      file,
    })),
    dependencies,
    tarballs: carry(tarballs, (i) => `packages/${i}.tgz`).map(([name, file]) => ({ name, file })),
  };
  files.set(MANIFEST_FILE, Buffer.from(JSON.stringify(manifest)));
  const bytes = joinFiles(files);
  return { hash: await hashOf(bytes), bytes, warnings };
}
