import { openArchive, packagingOf } from "../../formats/archive/archive.ts";
import { Links } from "../../formats/archive/links.ts";
import { BadMember, safePath, UNSAFE_PATH_MESSAGE } from "../../formats/archive/member.ts";
import { withFileName } from "../../formats/bad_data.ts";
import { expandFile, type StoredFile } from "../../formats/compression/compression.ts";
import type { Pool } from "../../platform/concurrency.ts";
import { digest } from "../../platform/digest.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { displayPath, plural, quote, quoteAll } from "../../platform/text.ts";
import { remove, stat, statOfFile, writeWith } from "../../storage/bytes.ts";
import { isInBucket } from "../../storage/folders.ts";
import { realLocation } from "../../storage/local/paths.ts";
import { joinLocation, nameOf, storeFor } from "../../storage/location.ts";
import { logWaiting, withLock } from "../../storage/lock.ts";
import { mapFiles } from "../../storage/many.ts";
import { eventLoopYielder } from "./event_loop.ts";
import { loadRecord, saveRecord } from "./record.ts";
import type { DownloadContext } from "./settings.ts";
import { BucketUploads } from "./uploads.ts";
import { safeName } from "./urls.ts";

/** Formats that are an archive or a compressed stream internally, but must not be extracted. */
const DOCUMENT =
  /\.(npz|pth?|ckpt|keras|nemo|docx|xls[xmb]|pptx|od[tsp]|epub|jar|whl|apk|kmz|mxl|svgz|mgz|bam|rds|rda(ta)?)$/i;
const SUFFIX = /(\.tar)?\.(zip|tar|t?gz|t?bz2?|tb2|t?xz|t?zstd?)$/i;
const RECORD = ".record.json";

/**
 * Extracts a file, and returns the location of its contents. For a folder, or a file that is
 * neither an archive nor compressed, that is its own location.
 */
export async function extractFile(
  location: string,
  context: DownloadContext,
  pool: Pool,
): Promise<string> {
  const { settings, listener, signal } = context;
  if ((await stat(location))?.kind === "folder") return location;
  const { size, stamp } = await statOfFile(location);
  if (DOCUMENT.test(location)) return location;
  const name = safeName(nameOf(location).replace(SUFFIX, "").replace(/^\.+/, ""));
  const key = digest([realLocation(location), stamp, name]).slice(0, 24);
  const folder = joinLocation(settings.extractDir, key);
  const result = joinLocation(folder, name);
  // Check the files too. They are not synced, so a power cut may truncate some, and users may
  // delete some.
  async function isDone(): Promise<boolean> {
    const { files, bytes } = await loadRecord(joinLocation(folder, RECORD));
    if (typeof files !== "number" || typeof bytes !== "number") return false;
    const found = await measure(folder);
    return found.files >= files && found.bytes >= bytes;
  }
  if (await isDone()) return result;

  const file = { location, size };
  const packaging = await pool(() => packagingOf(file));
  if (!packaging) {
    if (SUFFIX.test(location)) {
      listener.warn(
        `${
          displayPath(location)
        } is not an archive or compressed, despite its name. Using it as it is.`,
      );
    }
    return location;
  }

  const transfer = listener.transferStarted("Extracting", size);
  const yieldToEventLoop = eventLoopYielder(signal);
  let read = 0;
  const progress = (fraction: number): void => {
    const done = Math.round(fraction * size);
    transfer.update(done - read, read = done, size);
  };
  const uploads = isInBucket(folder) ? new BucketUploads() : undefined;
  async function* paced(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    for await (const chunk of chunks) {
      yield chunk;
      await yieldToEventLoop();
    }
  }
  const save = (chunks: AsyncIterable<Uint8Array>, target: string): Promise<void> =>
    uploads?.add(paced(chunks), target) ?? writeWith(target, {}, async (writer) => {
      for await (const chunk of chunks) {
        await writer.write(chunk);
        await yieldToEventLoop();
      }
    });

  async function unpack(): Promise<void> {
    if (await isDone()) return;
    // We hold the lock, so any existing draft was left by a dead process. A bucket has no renames,
    // so files are written in place there, and the record is written last to mark the folder as
    // complete.
    const draft = uploads ? folder : `${folder}.draft`;
    if (uploads) await remove(joinLocation(folder, RECORD));
    await remove(draft);
    try {
      const target = joinLocation(draft, name);
      const links = new Links();
      if (packaging === "archive") await saveMembers(file, target, links, signal, save, progress);
      else await save(expandFile(file, packaging!, progress), target);
      await uploads?.finish();
      await saveLinks(file, target, links, context);
      if ((await stat(location))?.stamp !== stamp) {
        throw new ShardlineError(
          `Cannot extract ${
            displayPath(location)
          }: it changed during extraction. Run the command again`,
        );
      }
      await saveRecord(joinLocation(draft, RECORD), {
        archive: location,
        stamp,
        ...await measure(draft),
      });
      if (!uploads) {
        await remove(folder);
        await storeFor(folder).move(draft, folder);
      }
      progress(1);
    } catch (error) {
      await uploads?.waitForIdle();
      // If this fails, the next build removes the draft.
      await remove(draft).catch(() => {});
      throw error;
    }
  }

  const onWait = logWaiting(listener, `extracting ${displayPath(location)}`);
  let succeeded = false;
  try {
    await pool(() => withLock(`${folder}.lock`, { signal, onWait }, unpack));
    succeeded = true;
    return result;
  } finally {
    transfer.end(succeeded);
  }
}

async function measure(folder: string): Promise<{ files: number; bytes: number }> {
  const sum = { files: 0, bytes: 0 };
  for await (const { size } of storeFor(folder).list(folder, (name) => name !== RECORD)) {
    sum.files++;
    sum.bytes += size;
  }
  return sum;
}

/** Creates only regular files, so that no member can be written through a link. */
async function saveMembers(
  file: StoredFile,
  folder: string,
  links: Links,
  signal: AbortSignal,
  save: (chunks: AsyncIterable<Uint8Array>, target: string) => Promise<void>,
  progress: (fraction: number) => void,
): Promise<void> {
  const [archive, yieldToEventLoop] = [await openArchive(file), eventLoopYielder(signal)];
  for await (const member of archive.members(undefined, progress)) {
    await yieldToEventLoop();
    if (member.kind === "other") continue;
    const path = safePath(member.path);
    try {
      if (path === undefined) throw new BadMember(UNSAFE_PATH_MESSAGE);
      await links.note(path, member);
      if (member.kind === "link") continue;
      await save(member.body(), joinLocation(folder, path));
    } catch (error) {
      if (!(error instanceof BadMember)) throw withFileName(error, file.location);
      throw new ShardlineError(
        `Cannot extract ${quote(member.path)} from ${displayPath(file.location)}: ${error.message}`,
      );
    }
    if (archive.seekable) progress(member.dataAt / file.size);
  }
}

async function saveLinks(
  file: StoredFile,
  folder: string,
  links: Links,
  { listener, signal }: DownloadContext,
): Promise<void> {
  const yieldToEventLoop = eventLoopYielder(signal);
  const outcomes = await mapFiles(folder, links.resolved(), async ([path, target]) => {
    await yieldToEventLoop();
    const [from, to] = [target && joinLocation(folder, target), joinLocation(folder, path)];
    const existing = await stat(to);
    if (!from || (await stat(from))?.kind !== "file" || existing?.kind === "folder") return [path];
    if (existing) await remove(to);
    await storeFor(to).copy(from, to);
    return [];
  });
  const dropped = outcomes.flat();
  if (dropped.length > 0) {
    listener.warn(
      `Left out ${plural(dropped.length, "link")} that led to no file in ` +
        `${displayPath(file.location)}: ${quoteAll(dropped, 3)}.`,
    );
  }
}
