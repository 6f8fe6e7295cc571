// The files that describe a dataset to TFDS: dataset_info.json, features.json and label names.

import { namesIn } from "../../features/declare/labels.ts";
import { type DictSpec, labelsOf, leavesOf } from "../../features/spec.ts";
import { FILE_FORMATS, type FileFormat, isFileFormat } from "../../formats/file_formats.ts";
import { decodeText } from "../../platform/encodings.ts";
import { ShardlineError, UsageError } from "../../platform/errors.ts";
import { displayPath, plural, quote, quoteAll } from "../../platform/text.ts";
import { readIfPresent } from "../../storage/bytes.ts";
import { joinLocation } from "../../storage/location.ts";
import {
  type About,
  aboutFromJson,
  type AboutJson,
  aboutToJson,
  type ConfigAbout,
} from "./about.ts";
import { readBuildRecord } from "./extras.ts";
import { type FeatureJson, featuresFromJson, featureToJson } from "./features_json.ts";
import { formatJson, readJson } from "./json.ts";
import { formatReference, labelsFileName, SHARD_TEMPLATE, shardName } from "./names.ts";

export const INFO_FILE = "dataset_info.json";
export const METADATA_FILE = "metadata.json";

/** One file of a split. */
export interface ShardInfo {
  /** The file's name within the dataset's directory. */
  readonly file: string;
  readonly numExamples: number;
}

/** One split of a built dataset. */
export interface SplitInfo {
  readonly name: string;
  readonly numExamples: number;
  /** The serialised examples, without framing. */
  readonly numBytes: number;
  readonly shards: readonly ShardInfo[];
}

/** What a built dataset says about itself, apart from its features. */
export interface DatasetInfo extends About, ConfigAbout {
  readonly name: string;
  readonly config?: string;
  readonly version: string;
  /** The examples are in the order of their keys. */
  readonly disableShuffling?: boolean;
  /** The format of the files that `splits` names. */
  readonly fileFormat: FileFormat;
  /** Other formats in which the directory holds the same shards. */
  readonly alternativeFileFormats: readonly FileFormat[];
  readonly splits: readonly SplitInfo[];
}

/** TFDS's DatasetInfo message as proto3 JSON. */
interface InfoJson extends AboutJson {
  name: string;
  configName?: string;
  version: string;
  disableShuffling?: boolean;
  fileFormat?: string;
  alternativeFileFormats?: string[];
  splits?: {
    name: string;
    numBytes?: string;
    shardLengths?: string[];
    filepathTemplate?: string;
  }[];
}

function infoToJson(info: DatasetInfo): InfoJson {
  const { name, version, fileFormat } = info;
  return {
    name,
    version,
    fileFormat,
    configName: info.config,
    disableShuffling: info.disableShuffling || undefined,
    ...aboutToJson(info),
    splits: info.splits.map((split) => ({
      name: split.name,
      numBytes: String(split.numBytes),
      shardLengths: split.shards.map((shard) => String(shard.numExamples)),
      filepathTemplate: SHARD_TEMPLATE,
    })),
  };
}

function storedFormats(json: InfoJson): string[] {
  return [...new Set([json.fileFormat ?? "tfrecord", ...json.alternativeFileFormats ?? []])];
}

function infoFromJson(json: InfoJson, wanted: FileFormat | undefined): DatasetInfo {
  const { name, version, disableShuffling } = json;
  if (typeof name !== "string" || typeof version !== "string") {
    throw new Error("it has no name or no version");
  }
  const formats = storedFormats(json).filter(isFileFormat);
  const fileFormat = formats.find((format) => format === wanted) ?? formats[0];
  if (!fileFormat) {
    throw new ShardlineError(
      `its shards are ${quoteAll(storedFormats(json))} files, ` +
        `and only ${quoteAll(FILE_FORMATS)} can be read`,
    );
  }
  const splits = (json.splits ?? []).map((split): SplitInfo => {
    if (typeof split.name !== "string") throw new Error("a split has no name");
    const lengths = (split.shardLengths ?? []).map(Number);
    const template = (split.filepathTemplate ?? SHARD_TEMPLATE).replace("{FILEFORMAT}", fileFormat);
    const shards = lengths.map((numExamples, index) => ({
      file: shardName({ dataset: name, split: split.name, index, count: lengths.length }, template),
      numExamples,
    }));
    if (!lengths.every((length) => Number.isSafeInteger(length) && length >= 0)) {
      throw new Error(`the shard lengths of split ${quote(split.name)} are not counts`);
    }
    if (shards.some(({ file }) => file.split(/[\\/]/).includes(".."))) {
      throw new Error(`the shards of split ${quote(split.name)} lie outside the dataset`);
    }
    const numExamples = lengths.reduce((sum, length) => sum + length, 0);
    return { name: split.name, numExamples, numBytes: Number(split.numBytes ?? 0), shards };
  });
  return {
    name,
    config: json.configName,
    version,
    ...aboutFromJson(json),
    disableShuffling,
    fileFormat,
    alternativeFileFormats: formats.filter((format) => format !== fileFormat),
    splits,
  };
}

/** The name and contents of features.json and of each file of label names. */
export function featureFiles(features: DictSpec): Map<string, string> {
  const files = new Map([["features.json", formatJson(featureToJson(features), 4)]]);
  for (const [path, spec] of leavesOf(features)) {
    const { names } = labelsOf(spec) ?? {};
    if (!names) continue;
    const name = labelsFileName(path);
    if (files.has(name)) {
      throw new ShardlineError(`Two labels would both keep their names in ${name}. Rename one`);
    }
    files.set(name, `${names.join("\n")}\n`);
  }
  return files;
}

export function formatInfo(info: DatasetInfo): string {
  return formatJson(infoToJson(info), 2);
}

/**
 * Lists the shards in the `preferred` format if the dataset has it, and otherwise in its main one.
 */
export function readInfo(
  directory: string,
  preferred?: FileFormat,
): Promise<DatasetInfo | undefined> {
  const location = joinLocation(directory, INFO_FILE);
  return readJson(location, (json: InfoJson) => infoFromJson(json, preferred));
}

/** The main one comes first. */
export function fileFormatsOf(info: DatasetInfo): FileFormat[] {
  return [info.fileFormat, ...info.alternativeFileFormats];
}

/** Like `readInfo`, for a dataset that must be there, and in the `wanted` format. */
export async function requireInfo(directory: string, wanted?: FileFormat): Promise<DatasetInfo> {
  const info = await readInfo(directory, wanted);
  if (!info) throw removed(directory);
  if (wanted === undefined || info.fileFormat === wanted) return info;
  throw new UsageError(
    `${formatReference(info)} has no ${quote(wanted)} shards, ` +
      `only ${quoteAll(fileFormatsOf(info))}. Add them with convert_format`,
  );
}

function removed(directory: string): Error {
  return new ShardlineError(`Cannot open ${displayPath(directory)}: it was removed`);
}

export interface ConvertedInfo {
  /** Lists the shards in the new format. */
  info: DatasetInfo;
  /** The new dataset_info.json, including the fields that Shardline does not know. */
  text: string;
}

/** A dataset's metadata after a format is added, or replaces the existing formats. */
export async function convertInfo(
  directory: string,
  format: FileFormat,
  how: "add" | "replace",
): Promise<ConvertedInfo> {
  const converted = await readJson(joinLocation(directory, INFO_FILE), (json: InfoJson) => {
    const [main, ...others] = how === "add" ? new Set([...storedFormats(json), format]) : [format];
    const alternativeFileFormats = others.length > 0 ? others : undefined;
    const next = { ...json, fileFormat: main, alternativeFileFormats };
    return { info: infoFromJson(next, format), text: formatJson(next, 2) };
  });
  if (!converted) throw removed(directory);
  return converted;
}

export async function readFeatures(directory: string): Promise<DictSpec> {
  const { nullable } = await readBuildRecord(directory) ?? {};
  const features = await readJson(
    joinLocation(directory, "features.json"),
    (json: FeatureJson) => featuresFromJson(json, nullable),
  );
  if (!features) {
    throw new ShardlineError(`Cannot open ${displayPath(directory)}: it has no features.json`);
  }
  for (const [path, spec] of leavesOf(features)) {
    const labels = labelsOf(spec);
    if (!labels) continue;
    const file = joinLocation(directory, labelsFileName(path));
    const bytes = await readIfPresent(file);
    if (!bytes) continue;
    const text = decodeText(bytes, "utf-8");
    if (text === undefined) {
      throw new ShardlineError(
        `Cannot read ${displayPath(file)}: it is not UTF-8. Save it as UTF-8`,
      );
    }
    // TFDS writes an empty name as an empty line.
    const lines = text.split("\n").slice(0, -1).map((line) => line.trim());
    const names = lines.length === labels.numClasses ? lines : namesIn(text);
    if (labels.numClasses > 0 && names.length !== labels.numClasses) {
      throw new ShardlineError(
        `Cannot read ${displayPath(file)}: it has ${plural(names.length, "name")}, ` +
          `but features.json says ${labels.numClasses}`,
      );
    }
    Object.assign(labels, { names, numClasses: names.length });
  }
  return features;
}
