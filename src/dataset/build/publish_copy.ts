import { publish, stageFiles, undoHalfPublished, whileLocked } from "../../outputs/publisher.ts";
import { readBuildRecord } from "../../outputs/tfds/extras.ts";
import { INFO_FILE } from "../../outputs/tfds/metadata.ts";
import { formatReference } from "../../outputs/tfds/names.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { displayPath } from "../../platform/text.ts";
import { readIfPresent, remove, stat } from "../../storage/bytes.ts";
import { duplicateFile } from "../../storage/copies.ts";
import { isInBucket } from "../../storage/folders.ts";
import { realLocation } from "../../storage/local/paths.ts";
import { joinLocation, storeFor } from "../../storage/location.ts";
import { holdsOtherFiles, markFinished } from "../../storage/unfinished.ts";
import type { Build } from "./context.ts";
import { buildPathsOf } from "./paths.ts";
import { recordDefaultConfig } from "./staging.ts";

/** Identifies a build by its fingerprint, and its metadata by the text of dataset_info.json. */
async function identityOf(directory: string): Promise<[build: string | undefined, info: string]> {
  const info = new TextDecoder().decode(await readIfPresent(joinLocation(directory, INFO_FILE)));
  return [(await readBuildRecord(directory))?.fingerprint, info];
}

/** Whether the directory is in use. Files that an unfinished copy left in a bucket do not count. */
async function isTaken(directory: string): Promise<boolean> {
  if (!isInBucket(directory)) return await stat(directory) !== undefined;
  return await stat(joinLocation(directory, INFO_FILE)) !== undefined || holdsOtherFiles(directory);
}

/** Copies a finished dataset into another data directory, where it appears whole or not at all. */
export async function publishCopy(build: Build, publishDir: string): Promise<void> {
  const { program: { variant }, paths: { directory }, policy, reporter, settings } = build;
  const name = formatReference(variant.info);
  const there = buildPathsOf(publishDir, variant.info);
  if (realLocation(there.directory) === realLocation(directory)) return;
  const waiting = { activity: `publishing ${name}`, reporter, signal: settings.signal };
  await whileLocked(there.lock, waiting, async (confirm) => {
    await undoHalfPublished(there);
    if (!policy.overwrite && await isTaken(there.directory)) {
      const [ours, theirs] = [await identityOf(directory), await identityOf(there.directory)];
      if (String(ours) === String(theirs)) {
        // An earlier copy may have been interrupted before cleaning up.
        await markFinished(there.directory);
        return remove(there.staging);
      }
      if (!ours[0] || ours[0] !== theirs[0] || !theirs[1]) {
        throw new ShardlineError(
          `Cannot publish ${name}: ${displayPath(there.directory)} holds another build of it. ` +
            "Use --overwrite to replace that, or --skip_if_published to keep it",
        );
      }
    }
    const files = new Map<string, string>();
    for await (const { name: file } of storeFor(directory).list(directory)) {
      files.set(file, joinLocation(directory, file));
    }
    const unstaged = await stageFiles(there, files, duplicateFile);
    await recordDefaultConfig(publishDir, variant);
    await publish(there, unstaged, confirm);
    await remove(there.work);
  });
  reporter.log(`Published ${name} in ${there.directory}`);
}
