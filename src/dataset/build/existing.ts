// Handles a dataset that already exists in the target directory.

import { aboutToJson, LICENSE_FILE } from "../../outputs/tfds/about.ts";
import { readBuildRecord } from "../../outputs/tfds/extras.ts";
import { formatJson, readJson } from "../../outputs/tfds/json.ts";
import {
  type DatasetInfo,
  fileFormatsOf,
  INFO_FILE,
  readFeatures,
  readInfo,
} from "../../outputs/tfds/metadata.ts";
import { formatReference } from "../../outputs/tfds/names.ts";
import { ShardlineError, UsageError } from "../../platform/errors.ts";
import { displayPath, plural, quote, quoteAll } from "../../platform/text.ts";
import { remove, replaceFile, stat } from "../../storage/bytes.ts";
import { joinLocation } from "../../storage/location.ts";
import { statAll } from "../../storage/many.ts";
import { holdsOtherFiles } from "../../storage/unfinished.ts";
import type { Build } from "./context.ts";
import { checkSupervisedKeys } from "./variant.ts";

const ADVICE = "Use --overwrite to replace it";

export async function findExisting(
  { program }: Build,
  directory: string,
): Promise<DatasetInfo | undefined> {
  const { fileFormat } = program.variant.info;
  const info = await readInfo(directory, fileFormat).catch((error: Error) => {
    throw error instanceof UsageError ? error : new ShardlineError(`${error.message}. ${ADVICE}`);
  });
  if (info || !await holdsOtherFiles(directory)) return info;
  // Another build may have published since the first check.
  const late = await readInfo(directory, fileFormat);
  if (late) return late;
  throw new ShardlineError(`${displayPath(directory)} holds files but no dataset. ${ADVICE}`);
}

export async function refuseExisting({ paths: { directory }, program }: Build): Promise<void> {
  if (!await stat(joinLocation(directory, INFO_FILE))) return;
  throw new ShardlineError(
    `${formatReference(program.variant.info)} is already in ${displayPath(directory)}, ` +
      "and --fail_if_exists is set",
  );
}

/**
 * Throws if the existing dataset cannot be reused for this build, and warns if it may be out of
 * date.
 */
export async function checkReusable(
  { program, reporter, code }: Build,
  directory: string,
  info: DatasetInfo,
): Promise<void> {
  const name = formatReference(info);
  const { recipe, recipe: { output } } = program;
  const refuse = (reason: string): never => {
    throw new ShardlineError(`Cannot reuse ${displayPath(directory)}: ${reason}. ${ADVICE}`);
  };
  const { fileFormat } = program.variant.info;
  if (info.fileFormat !== fileFormat) {
    const message =
      `${name} is already built as ${quoteAll(fileFormatsOf(info))}, not ${quote(fileFormat)}. ` +
      `Use convert_format --out_file_format ${fileFormat} to add that, ` +
      "or --overwrite to replace it";
    if (output.fileFormat) throw new ShardlineError(message);
    reporter.warn(`${message}.`);
  }
  const files = info.splits.flatMap(({ shards }) => shards.map(({ file }) => file));
  const missing = (await statAll(directory, files)).indexOf(undefined);
  if (missing >= 0) refuse(`${files[missing]} is missing`);
  const mismatched = info.splits.find(({ shards }) =>
    shards.length !== (output.numShards ?? shards.length)
  );
  if (mismatched) {
    reporter.warn(
      `Split ${quote(mismatched.name)} of ${name} has ${
        plural(mismatched.shards.length, "shard")
      }, not ${output.numShards}. ${ADVICE}.`,
    );
  }
  const record = await readBuildRecord(directory);
  if (record?.maxExamplesPerSplit) {
    refuse(`it is a trial of at most ${plural(record.maxExamplesPerSplit, "example")} a split`);
  }
  if (!record || record.code === (await code()).digest) return;
  reporter.warn(
    program.path
      ? `The code${
        "config" in recipe && typeof recipe.config === "object" ? " or the config" : ""
      } of ${name} has changed since it was built. ` +
        "Use --overwrite to build it again, or give it a new version."
      : `${name} was built from other files or with other flags. ` +
        "Use --overwrite to build it again, or --name to keep both.",
  );
}

/**
 * Rewrites the descriptive fields of dataset_info.json, such as the description and citation, and
 * keeps the rest. The caller holds the lock.
 */
export async function updateAbout({ program, paths: { directory } }: Build): Promise<void> {
  const { info } = program.variant;
  checkSupervisedKeys(info, await readFeatures(directory));
  const [infoFile, licenseFile] = [INFO_FILE, LICENSE_FILE].map((name) =>
    joinLocation(directory, name)
  ) as [string, string];
  const stored = await readJson(infoFile, (json: object) => json);
  await (info.license ? replaceFile(licenseFile, info.license) : remove(licenseFile));
  await replaceFile(infoFile, formatJson({ ...stored, ...aboutToJson(info) }, 2));
}
