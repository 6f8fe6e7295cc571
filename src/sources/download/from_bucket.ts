// Downloads of gs:// and s3:// URLs.

import type { Transfer } from "../../engine/driver/transfer_progress.ts";
import { MiB } from "../../platform/text.ts";
import { readReusing, stat } from "../../storage/bytes.ts";
import { copiesOnServer } from "../../storage/copies.ts";
import { TransferError } from "../../storage/http/client.ts";
import { joinLocation, pinLocation, toLocation } from "../../storage/location.ts";
import type { CacheEntry, KnownFile } from "./cache.ts";
import { checksumOf, compareChecksums } from "./checksums.ts";
import type { Wanted } from "./fetch_file.ts";
import { PartialFile } from "./partial_file.ts";
import type { DownloadContext } from "./settings.ts";
import { fileNameOf } from "./urls.ts";

/**
 * Copies an object into an entry whose lock the caller holds. Throws a `TransferError` on failure.
 * A partial file is kept, so that the next run can resume.
 */
export async function copyFromBucket(
  { url, expected }: Wanted,
  entry: CacheEntry,
  { settings, signal }: DownloadContext,
  transfer: Transfer,
): Promise<KnownFile> {
  const source = toLocation(url);
  const found = await stat(source);
  if (found?.kind !== "file") {
    throw new TransferError(found ? "it is a folder" : "there is no such file");
  }
  const { size, stamp } = found;
  const partial = new PartialFile(joinLocation(entry.scratch, "partial"));

  // With a server-side copy, the bytes are still read for their checksum, but need no disk space
  // and no upload.
  const isServerSideCopy = copiesOnServer(source, entry.folder);
  if (!isServerSideCopy) {
    if (settings.staleBefore === undefined) await partial.load(signal);
    if (partial.facts.validator !== stamp) await partial.restart({ validator: stamp });
    const rest = readReusing(pinLocation(source, stamp), partial.size, size, MiB);
    await partial.append(rest, (count) => {
      transfer.update(count, partial.size, size);
      signal.throwIfAborted();
    });
  }
  const checksum = isServerSideCopy ? await checksumOf(source, signal) : partial.checksum();
  const isSame = (await stat(source))?.stamp === stamp;
  const difference = expected && !settings.registerChecksums &&
    compareChecksums(expected, checksum);
  if (!isSame || difference) {
    await partial.discard();
    throw new TransferError(
      isSame
        ? `its checksum is wrong${difference}\n` +
          "  If the file was meant to change, use --register_checksums"
        : "it changed during the download. Run the command again",
    );
  }
  const file = { ...checksum, name: expected?.filename ?? fileNameOf(url) };
  const kept = isServerSideCopy
    ? await entry.add({ ...file, location: pinLocation(source, stamp) }, "copy")
    : await entry.add({ ...file, location: partial.location }, "move");
  await partial.discard();
  return kept;
}
