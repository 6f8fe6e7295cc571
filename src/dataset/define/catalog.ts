// Finds a dataset's code by name.

import { createRequire } from "node:module";
import { basename, dirname, join, parse, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { importModule, requireLocalCode } from "../../engine/driver/user_code.ts";
import { messageOf, UsageError } from "../../platform/errors.ts";
import { ownName } from "../../platform/runtime/own_copy.ts";
import { userFrames } from "../../platform/runtime/stack.ts";
import { displayPath, quote } from "../../platform/text.ts";
import { readIfPresent, stat } from "../../storage/bytes.ts";
import { realLocation } from "../../storage/local/paths.ts";
import { storeFor, toLocation } from "../../storage/location.ts";
import { type DatasetDefinition, isDefinition, siteOf } from "./define.ts";

const SHIPPED = fileURLToPath(new URL("../../../datasets", import.meta.url));

/** A module, and its export if that is not the default one. */
export interface Code {
  path: string;
  exportName?: string;
}

export function inFolder(folder: string): string {
  return join(folder, `${basename(folder)}.ts`);
}

export function pathsFor(name: string): string[] {
  const folders = [resolve(name), resolve("datasets", name)];
  return [resolve(`${name}.ts`), ...folders.map(inFolder), ownName(inFolder(join(SHIPPED, name)))];
}

/** The names that `pathsFor` would find. No code is run. */
export async function namesOnDisk(): Promise<string[]> {
  const names = new Set<string>();
  const accept = (path: string, kind: string): boolean =>
    (kind === "file" ? /^(\w+)(\/\1)?\.(ts|mjs)$/ : /^(?!node_modules$)\w+$/).test(path);
  for (const folder of [resolve(), resolve("datasets"), SHIPPED]) {
    if ((await stat(folder))?.kind !== "folder") continue;
    for await (const file of storeFor(folder).list(folder, accept)) {
      const [name, path] = [parse(file.name).name, join(folder, file.name)];
      if (!pathsFor(name).includes(path)) continue;
      const source = new TextDecoder().decode(await readIfPresent(path));
      if (source.includes("defineDataset")) names.add(name);
    }
  }
  return [...names].sort();
}

/** The datasets that modules export, by name. */
export async function importAll(modules: readonly (string | URL)[]): Promise<Map<string, Code>> {
  const found = new Map<string, Code & { definition: unknown }>();
  for (const given of modules) {
    const path = await locateModule(String(given));
    const exported = Object.entries(await importModule(path));
    if (!exported.some(([, value]) => isDefinition(value))) {
      throw new UsageError(`Cannot import ${displayPath(path)}: it exports no dataset`);
    }
    for (const [exportName, definition] of exported) {
      if (!isDefinition(definition)) continue;
      if ((found.get(definition.name)?.definition ?? definition) !== definition) {
        throw new UsageError(`--imports gives two datasets named ${quote(definition.name)}`);
      }
      found.set(definition.name, {
        ...await definingModuleOf(definition, path) ?? { path, exportName },
        definition,
      });
    }
  }
  return found;
}

/**
 * Finds the module that defines and exports a dataset. Its assets and checksums are next to that
 * module.
 */
async function definingModuleOf(
  definition: DatasetDefinition,
  index: string,
): Promise<Code | undefined> {
  const site = siteOf(definition);
  for (const { path } of site ? userFrames(site) : []) {
    const entries = Object.entries(await importModule(path, index));
    const [exportName] = entries.find(([, value]) => value === definition) ?? [];
    if (exportName) return { path: realLocation(path), exportName };
  }
}

/** Takes a file, with or without its extension, a dataset's folder, or an installed package. */
async function locateModule(given: string): Promise<string> {
  const location = toLocation(given);
  requireLocalCode("import", location);
  for (const path of [location, `${location}.ts`, inFolder(location)]) {
    if ((await stat(path))?.kind === "file") return realLocation(path);
  }
  // Check node_modules first. Asked to resolve a package that is not installed, Bun would download
  // it, and untrusted code would then run.
  const [name] = /^(@[^/]+\/)?[^./][^/]*/.exec(given) ?? [];
  for (
    let folder = resolve(), below = "";
    name && folder !== below;
    [below, folder] = [folder, dirname(folder)]
  ) {
    if (!await stat(join(folder, "node_modules", name, "package.json"))) continue;
    try {
      return createRequire(join(folder, "any.js")).resolve(given);
    } catch (error) {
      throw new UsageError(`Cannot import ${quote(given)}: ${messageOf(error)}`);
    }
  }
  throw new UsageError(`Cannot import ${quote(given)}: there is no such file or package`);
}
