import type { Answers } from "../../engine/job/answers.ts";
import { createPool } from "../../platform/concurrency.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { stat } from "../../storage/bytes.ts";
import { FileHandle } from "../../storage/file_handle.ts";
import { Downloader } from "./downloader.ts";
import { createDownloads, type Downloads, type Supplied } from "./downloads.ts";
import type { DownloadListener, DownloadSettings } from "./settings.ts";

/** Extractions share the driver's thread, so running more at once would only use more memory. */
const EXTRACTIONS_AT_ONCE = 2;

/**
 * Calls `use` with the driver's `Downloads`, and waits for all of its work to end. If `use` fails,
 * no further file is started. Running transfers get a short grace period, and are then aborted for
 * the next run to resume.
 */
export async function supplyDownloads<T>(
  answers: Answers,
  given: { settings: DownloadSettings; listener: DownloadListener; signal?: AbortSignal },
  use: (downloads: Downloads) => Promise<T>,
): Promise<T> {
  const { settings, listener } = given;
  const [closed, stop] = [new AbortController(), new AbortController()];
  const signal = AbortSignal.any(given.signal ? [stop.signal, given.signal] : [stop.signal]);
  const context = { settings, listener, signal };
  const extractions = createPool(EXTRACTIONS_AT_ONCE, closed.signal);
  let downloader: Promise<Downloader> | undefined;

  async function obtain(url: string): Promise<string> {
    const { fakeDownloads, checksumsFile } = settings;
    if (fakeDownloads) {
      return (await import("./fake_downloads.ts")).findFakeDownload(
        url,
        fakeDownloads,
        checksumsFile,
      );
    }
    downloader ??= import("./downloader.ts")
      .then(({ Downloader }) => new Downloader(context, closed.signal));
    return (await downloader).obtain(url);
  }

  async function extract(location: string): Promise<string> {
    return (await import("./extract.ts")).extractFile(location, context, extractions);
  }

  const started = new Map<string, Promise<Supplied>>();
  function shared(work: (input: string) => Promise<string>): (input: string) => Promise<Supplied> {
    return (input) => {
      const key = `${work.name} ${input}`;
      const supplied = started.get(key) ?? work(input).then(async (location) => ({
        file: new FileHandle(location),
        stamp: (await stat(location))?.stamp ?? "",
      }));
      started.set(key, supplied);
      return supplied;
    };
  }

  const supplier = { download: shared(obtain), extract: shared(extract) };
  const warn = (message: string): void => listener.warn(message);
  const ended = new ShardlineError("The downloads of this build have ended");
  let timer: ReturnType<typeof setTimeout> | undefined;
  try {
    return await use(createDownloads(answers, settings.manualDir, warn, supplier));
  } catch (error) {
    closed.abort(ended);
    timer = setTimeout(() => stop.abort(ended), settings.retryLimits.graceMs);
    throw error;
  } finally {
    // A download that finishes may start an extraction.
    for (let seen = 0; seen < started.size;) {
      seen = started.size;
      await Promise.allSettled(started.values());
    }
    clearTimeout(timer);
    await (await downloader)?.register();
  }
}
