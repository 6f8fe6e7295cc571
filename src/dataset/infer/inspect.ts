// Inspects the names and first bytes of data files, to decide how to read them.

import { basename, dirname, extname } from "node:path";
import { digest } from "../../platform/digest.ts";
import { ShardlineError, UsageError } from "../../platform/errors.ts";
import { displayPath, plural, quote, quoteAll } from "../../platform/text.ts";
import { listPatterns } from "../../sources/listing.ts";
import { FileHandle } from "../../storage/file_handle.ts";
import { withoutEndSlash } from "../../storage/folders.ts";
import type { InputFile } from "../../storage/input_file.ts";
import { nameOf } from "../../storage/location.ts";
import { checkIngestOptions, checkOptionsFit } from "./check_options.ts";
import {
  declaredColumns,
  delimitersOf,
  formatByName,
  formatOf,
  withoutCompression,
} from "./file_formats.ts";
import { classesOf, classFolders, type Prefixes, splitsOfTables } from "./folders.ts";
import {
  INGEST_OPTIONS,
  type Ingestion,
  type IngestOptions,
  type InputFormat,
} from "./ingestion.ts";

/**
 * `digest` covers the files' sizes and times, and the options. `defaultShares` divide an input
 * that has no splits of its own, unless the options do.
 */
export async function inspect(
  input: string,
  given: IngestOptions,
  defaultShares?: IngestOptions["splits"],
): Promise<{ ingestion: Ingestion; digest: string }> {
  const options = ownOptions(given);
  const all = await Array.fromAsync(listPatterns([new FileHandle(input)]));
  const isOneFile = all[0]!.location === input;
  const files = isOneFile ? all : dataFilesIn(all, input, options);
  const notes: string[] = [];
  const format = options.inputFormat ?? await formatOf(files[0]!, options, notes);
  checkOptionsFit(options, format);

  notes.push(...noteSkippedFiles(all, files));
  const root = files[0]!.location.slice(0, -files[0]!.name.length - 1) || "/";
  const info = { name: options.name ?? nameFor(isOneFile ? input : root) };
  const ingestion: Ingestion = { input, format, info, options, parts: [], notes };
  if (format === "images") {
    const folders = classFolders(files, notes);
    ingestion.folders = { root, ...folders };
    ingestion.parts = [...new Set(folders.prefixes.map(([, split]) => split))].map((
      split,
    ) => [split, [input]]);
    if (ingestion.parts.length === 1) options.splits ??= defaultShares;
  } else {
    if (defaultShares && splitsOfTables(files, []).size === 1) options.splits ??= defaultShares;
    const groups = isOneFile || options.splits
      ? [["train", files] as const]
      : splitsOfTables(files, notes);
    const folders = new Set(files.map(({ name }) => dirname(name)));
    if (folders.size > [...groups].length) {
      notes.push(`The names of folders, such as ${quote([...folders].at(-1)!)}, are in no column.`);
    }
    ingestion.parts = [...groups].map(([split, own]) => [
      split,
      own.length === all.length ? [input] : own.map(({ location }) => location),
    ]);
  }
  await addColumns(ingestion, files);
  const splits = ingestion.parts.map(([split]) => split);
  if (splits.length > 1 && options.splits) {
    throw new UsageError(
      `--splits cannot divide ${displayPath(input)}, whose names already give the splits ${
        quoteAll(splits)
      }`,
    );
  }
  if (splits.join() !== "train" && !options.splits) {
    notes.push(`Took the splits ${quoteAll(splits)} from the names of the files.`);
  }
  const stamps = files.map(({ name, stamp }) => `${name} ${stamp}`);
  return { ingestion, digest: digest([JSON.stringify(options), ...stamps]) };
}

/** Like `inspect`, where each split is given as a file, folder or pattern below `input`. */
export async function inspectPlaces(
  input: string,
  given: IngestOptions & { name: string; inputFormat: InputFormat },
  places: Readonly<Record<string, string>>,
): Promise<Ingestion> {
  const [options, { name, inputFormat: format }] = [ownOptions(given), given];
  const ingestion: Ingestion = { input, format, info: { name }, options, parts: [], notes: [] };
  const owners = new Map<string, string>();
  const [files, prefixes]: [InputFile[], Prefixes] = [[], []];
  for (const [split, place] of Object.entries(places)) {
    const pattern = withoutEndSlash(new FileHandle(input).join(place).location);
    const all = await Array.fromAsync(listPatterns([new FileHandle(pattern)]));
    const own = all[0]!.location === pattern ? all : dataFilesIn(all, pattern, options);
    ingestion.notes.push(...noteSkippedFiles(all, own));
    ingestion.parts.push([
      split,
      own.length === all.length ? [pattern] : own.map(({ location }) => location),
    ]);
    for (const file of own) {
      const other = owners.get(file.location);
      if (other !== undefined) {
        throw new UsageError(
          `${displayPath(file.location)} is in both ${quote(other)} and ${quote(split)}`,
        );
      }
      owners.set(file.location, split);
      files.push(file);
    }
    if (format === "images") prefixes.push([prefixOf(own[0]!, input, place), split]);
  }
  if (format === "images") {
    const paths = files.map(({ location }) => location.slice(input.length + 1));
    ingestion.folders = {
      root: input,
      prefixes,
      classes: classesOf(paths, prefixes, ingestion.notes),
    };
  }
  await addColumns(ingestion, files);
  return ingestion;
}

/** Adds what the class folders and the files' headers reveal about the columns. */
async function addColumns(ingestion: Ingestion, files: readonly InputFile[]): Promise<void> {
  const { format, options, folders, info } = ingestion;
  if (folders?.classes.length) info.supervisedKeys = ["image", "label"];
  if (format === "csv") ingestion.delimiters = await delimitersOf(files, options);
  ingestion.declared = await declaredColumns(format, files, options);
}

/** The folder that a split's images are in, as the start of their paths below `input`. */
function prefixOf({ location, name }: InputFile, input: string, place: string): string {
  const prefix = location.slice(input.length + 1, -name.length);
  if (location.startsWith(`${input}/`) && prefix === `${place.replace(/^\.\/|\/+$/g, "")}/`) {
    return prefix;
  }
  throw new UsageError(
    `A split of images must be a folder in ${displayPath(input)}, but is ${quote(place)}`,
  );
}

function ownOptions(given: IngestOptions): IngestOptions {
  const options = Object.fromEntries(INGEST_OPTIONS.map((name) => [name, given[name]]));
  checkIngestOptions(options);
  return options;
}

function noteSkippedFiles(all: readonly InputFile[], files: readonly InputFile[]): string[] {
  const kept = new Set(files);
  const others = all.filter((file) => !kept.has(file)).map(({ name }) => name);
  if (others.length === 0) return [];
  return [`Skipped ${plural(others.length, "file")} of another kind: ${quoteAll(others, 3)}.`];
}

const bytesOf = (files: readonly InputFile[]): number =>
  files.reduce((sum, { size }) => sum + size, 0);

/** Data folders also hold things such as a README, which are not part of the data. */
function dataFilesIn(all: InputFile[], input: string, { inputFormat }: IngestOptions): InputFile[] {
  const isAuxiliary = ({ name }: InputFile): boolean =>
    /^((readme|licen[cs]e)(\.|$)|_)/i.test(basename(name));
  const kinds = Map.groupBy(all, (file) => {
    const format = formatByName(file.name);
    return format !== "images" && isAuxiliary(file) ? "auxiliary" : format;
  });
  const images = kinds.get("images") ?? [];
  if (
    inputFormat
      ? inputFormat === "images"
      : 2 * images.length > all.length - (kinds.get("auxiliary")?.length ?? 0)
  ) {
    if (images.length > 0) return images;
    throw new ShardlineError(`${displayPath(input)} holds no images`);
  }
  kinds.delete("auxiliary");
  if (kinds.size === 0) throw new UsageError(`${displayPath(input)} holds no data files`);
  if (inputFormat) return kinds.get(inputFormat) ?? all.filter((file) => !isAuxiliary(file));
  const known = [...kinds.keys()].filter((format) => format !== undefined);
  // Rotated logs such as app.log.1 have no extension of their own.
  if (known.length <= 1 && known[0] !== "images") {
    const isRotated = ({ name }: InputFile): boolean =>
      /^(\.\d+)?$/.test(extname(withoutCompression(name)));
    const files = known[0]
      ? all.filter((file) =>
        !isAuxiliary(file) && (formatByName(file.name) || (known[0] === "text" && isRotated(file)))
      )
      : kinds.get(undefined);
    // A small file of notes must not be chosen instead of the data next to it.
    if (files && 2 * bytesOf(files) >= bytesOf([...kinds.values()].flat())) return files;
  }
  const examples = [...kinds.values()].map(([file]) => file!.name);
  throw new UsageError(
    `${displayPath(input)} holds several kinds of file, such as ${quoteAll(examples)}. ` +
      `Choose with a pattern in quotes, such as ${
        quote(`${displayPath(dirname(all[0]!.location))}/*${extname(examples[0]!)}`)
      }`,
  );
}

/** TFDS finds only names of lower-case letters, digits and underscores that start with a letter. */
function nameFor(location: string): string {
  const stem = withoutCompression(nameOf(location)).replace(/(?<=.)\.[a-z]\w*$/i, "");
  const name = stem.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase()
    .replace(/[^a-z\d]+/g, "_").replace(/^_|_$/g, "");
  if (name === "") {
    throw new UsageError(`Cannot name a dataset after ${quote(stem)}. Give it a --name`);
  }
  // The data directory keeps its downloads under this name.
  return /^(\d|downloads$)/.test(name) ? `data_${name}` : name;
}
