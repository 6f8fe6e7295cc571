import { parse, resolve } from "node:path";
import { type CodeDigest, digestCode } from "../../engine/driver/code_digest.ts";
import { checkCaller, CODE_FILE, requireLocalCode } from "../../engine/driver/user_code.ts";
import { parseReference } from "../../outputs/tfds/names.ts";
import type { OutputOptions } from "../../outputs/tfds/output_options.ts";
import { digest } from "../../platform/digest.ts";
import { UsageError } from "../../platform/errors.ts";
import { suggest } from "../../platform/suggest.ts";
import { displayPath, quote, quoteAll } from "../../platform/text.ts";
import { stat } from "../../storage/bytes.ts";
import { isRemote, toLocation } from "../../storage/location.ts";
import { type Code, importAll, inFolder, namesOnDisk, pathsFor } from "../define/catalog.ts";
import { chooseConfigs, type ConfigChoice } from "../define/configs.ts";
import { flagOf, INGEST_OPTIONS, type IngestOptions } from "../infer/ingestion.ts";
import type { DatasetRecipe } from "./program.ts";
import { importDefinition } from "./variant.ts";

/** One dataset, or one config of it, that is to be built. */
export interface BuildTarget {
  recipe: DatasetRecipe;
  /** For data files, the digest covers their stamps and the options instead of code. */
  code(): Promise<CodeDigest>;
}

/** The options that decide which builds a name stands for, and what each of them makes. */
export interface TargetSelection {
  config?: ConfigChoice;
  imports?: readonly (string | URL)[];
  excludeDatasets?: readonly string[];
  /** Only for data files. */
  ingest: IngestOptions;
  output: OutputOptions;
}

interface Candidate extends Code {
  config?: string;
  version?: string;
}

/** Resolves every name before anything is built, so that a misspelt name fails early. */
export async function findTargets(
  given: readonly (string | URL)[],
  options: TargetSelection,
): Promise<BuildTarget[]> {
  const realPathOf = checkCaller("build", ...given);
  const imported = await importAll(options.imports ?? []);
  const known = async (): Promise<
    string[]
  > => [...new Set([...imported.keys(), ...await namesOnDisk()])];

  /** Code takes precedence over data: `build pets` prefers `pets.ts` to a folder `pets`. */
  async function find(text: string): Promise<BuildTarget[]> {
    const location = toLocation(text);
    const isCode = CODE_FILE.test(location);
    if (isCode) requireLocalCode("build", location);
    else if (isRemote(location)) return [await dataTarget(location, options)];
    const candidates = candidatesFor(text, imported);
    for (const candidate of candidates) {
      if ((await stat(candidate.path))?.kind !== "file") continue;
      return codeTargets({ ...candidate, path: realPathOf(candidate.path) }, options);
    }
    if (text && !isCode && (await stat(location) || /[*?[{]/.test(text))) {
      return [await dataTarget(location, options)];
    }
    throw notFound(text, candidates, await known());
  }

  const { excludeDatasets = [] } = options;
  if (excludeDatasets.length > 0 && given.length > 0) {
    throw new UsageError(
      "--exclude_datasets builds all other datasets, so do not also name a dataset",
    );
  }
  const texts = excludeDatasets.length > 0
    ? allBut(excludeDatasets, await known())
    : given.length > 0
    ? given.map(String)
    : [""];
  const found = [];
  for (const text of texts) found.push({ text, targets: await find(text) });
  checkDataNames(found);
  return found.flatMap(({ targets }) => targets);
}

/** Where the code of `name[/config][:version]`, a path or a file URL may be. */
function candidatesFor(text: string, imported: Map<string, Code>): Candidate[] {
  const location = toLocation(text);
  const own = { path: inFolder(location) };
  if (CODE_FILE.test(location)) return [{ path: location }, own];
  const reference = parseReference(text);
  if (!reference) return [own];
  const { name, config, version } = reference;
  const registered = imported.get(name);
  if (registered) {
    return [{ path: registered.path, exportName: registered.exportName, config, version }];
  }
  return [own, ...pathsFor(name).map((path) => ({ path, config, version }))];
}

function notFound(text: string, candidates: Candidate[], known: string[]): UsageError {
  if (text === "") {
    return new UsageError(
      `Name a dataset, because this folder has no ${displayPath(inFolder(resolve()))}. ` +
        `Known here: ${quoteAll(known)}`,
    );
  }
  const [location, reference] = [toLocation(text), parseReference(text)];
  const isFileName = CODE_FILE.test(location) || (/\.\w+$/.test(text) && !reference);
  const tried = isFileName ? [location] : candidates.map(({ path }) => path);
  const meant = CODE_FILE.test(location) ? parse(location).name : reference?.name;
  const hint = (meant && !known.includes(meant) && suggest(meant, known)) || ".";
  return new UsageError(
    `Cannot find the dataset ${quote(text)}${hint} Looked for:\n  ` +
      [...new Set(tried)].map(displayPath).join("\n  "),
  );
}

function allBut(excluded: readonly string[], known: string[]): string[] {
  const invalid = excluded.find((name) => !known.includes(name));
  if (invalid === undefined) return known.filter((name) => !excluded.includes(name));
  throw new UsageError(
    `Cannot exclude ${quote(invalid)}: the datasets are ${quoteAll(known)}${
      suggest(invalid, known)
    }`,
  );
}

/**
 * Throws if two data files would get the same dataset name. The second build would otherwise reuse
 * the first.
 */
function checkDataNames(found: { text: string; targets: BuildTarget[] }[]): void {
  const owners = new Map<string, string>();
  for (const { text, targets: [first] } of found) {
    if (!("ingestion" in first!.recipe)) continue;
    const { name } = first!.recipe.ingestion.info;
    const other = owners.get(name);
    if (other !== undefined) {
      throw new UsageError(
        `${quote(displayPath(other))} and ${
          quote(displayPath(text))
        } would both be named ${name}. ` +
          "To build several files as one dataset, give their folder, or a pattern in quotes",
      );
    }
    owners.set(name, text);
  }
}

async function dataTarget(location: string, options: TargetSelection): Promise<BuildTarget> {
  if (options.config !== undefined) {
    throw new UsageError("A dataset of data files has no configs");
  }
  const { inspect } = await import("../infer/inspect.ts");
  const { ingestion, digest } = await inspect(location, options.ingest);
  return {
    recipe: { ingestion, output: options.output },
    code: () => Promise.resolve({ digest, stamps: [] }),
  };
}

async function codeTargets(found: Candidate, options: TargetSelection): Promise<BuildTarget[]> {
  const { path, exportName, version } = found;
  const invalid = INGEST_OPTIONS.find((name) => options.ingest[name] !== undefined);
  if (invalid) {
    throw new UsageError(`${flagOf(invalid)} is for data files, but ${displayPath(path)} is code`);
  }
  const choice = options.config ?? found.config;
  if (found.config !== undefined && choice !== found.config) {
    throw new UsageError(`The config is named twice: as ${quote(found.config)}, and by a flag`);
  }
  const custom = typeof choice === "object" ? choice : undefined;
  let codeDigest: Promise<CodeDigest> | undefined;
  const code = (): Promise<CodeDigest> =>
    codeDigest ??= digestCode(path).then((found) =>
      custom && found.digest
        ? { ...found, digest: digest([found.digest, JSON.stringify(custom)]) }
        : found
    );
  return chooseConfigs(await importDefinition(found), choice, version).map((config) => ({
    recipe: { path, exportName, config: custom ?? config?.name, output: options.output },
    code,
  }));
}
