import { digest } from "../base/digest.ts";
import { ShardlineError } from "../base/errors.ts";
import { describeValue, displayPath, quote } from "../base/text.ts";
import type { Answers } from "../dataflow/answers.ts";
import { stat, statOfFile } from "../store/bytes.ts";
import { FileHandle } from "../store/file_handle.ts";
import { joinLocation } from "../store/location.ts";
import { checksumOf, compareChecksums, readChecksums } from "./checksums.ts";
import { fetchFile } from "./fetch_file.ts";

/** Gets a dataset's source files. Only the driver does the work. */
export interface Downloads {
  /** The folder of files that the user fetched by hand. */
  readonly manualDir: FileHandle;
  /**
   * The file at an HTTP or HTTPS URL. A file of the same name in `manualDir` is used instead, and
   * so is an earlier download. Files are checked against `checksums.tsv` beside the dataset's code.
   */
  download(url: string | URL): Promise<FileHandle>;
}

export interface DownloadSettings {
  downloadDir: string;
  manualDir: string;
  checksumsFile: string;
  /** Refuse a file whose checksum is unknown, and a manual one whose checksum differs. */
  forceChecksums: boolean;
}

export interface DownloadListener {
  say(message: string): void;
  warn(message: string): void;
}

export function createDownloads(
  answers: Answers,
  settings: DownloadSettings,
  listener: DownloadListener,
  signal?: AbortSignal,
): Downloads {
  return {
    manualDir: new FileHandle(settings.manualDir),
    async download(given) {
      const url = String(given);
      if (!/^https?:\/\//i.test(url) || !URL.canParse(url)) {
        throw new ShardlineError(
          `download needs an HTTP or HTTPS URL, but got ${describeValue(given)}`,
        );
      }
      // The stamp is part of the answer, so that another file means another fingerprint.
      const { file } = await answers.ask(`download(${JSON.stringify(url)})`, async () => {
        const location = await obtain(url, settings, listener, signal);
        return { file: new FileHandle(location), stamp: (await statOfFile(location)).stamp };
      });
      return file;
    },
  };
}

/** The last part of a URL's path, made safe as a file's name. */
function fileNameOf(url: string): string {
  let name = new URL(url).pathname.split("/").at(-1)!;
  try {
    name = decodeURIComponent(name);
  } catch {
    // A lone percent sign stands for itself.
  }
  return safeName(name);
}

function safeName(name: string): string {
  return /^\.*$/.test(name) ? "download" : name.replace(/[\\/\p{Cc}]/gu, "_").slice(-200);
}

async function obtain(
  url: string,
  { downloadDir, manualDir, checksumsFile, forceChecksums }: DownloadSettings,
  listener: DownloadListener,
  signal: AbortSignal | undefined,
): Promise<string> {
  const expected = (await readChecksums(checksumsFile)).get(url);
  if (!expected && forceChecksums) {
    throw new ShardlineError(`Cannot check ${url}: ${displayPath(checksumsFile)} does not list it`);
  }
  const name = expected?.filename ? safeName(expected.filename) : fileNameOf(url);

  const manual = joinLocation(manualDir, name);
  if ((await stat(manual))?.kind === "file") {
    const difference = expected && compareChecksums(expected, await checksumOf(manual));
    const complaint = `${displayPath(manual)} is not the file that was published at ${url}`;
    if (difference && forceChecksums) throw new ShardlineError(complaint + difference);
    if (difference) listener.warn(`${complaint}. Using it all the same.${difference}`);
    return manual;
  }

  const cached = joinLocation(
    downloadDir,
    digest([url, expected?.sha256 ?? ""]).slice(0, 24),
    name,
  );
  const found = await stat(cached);
  if (found && (!expected || !compareChecksums(expected, await checksumOf(cached)))) return cached;
  listener.say(`Downloading ${url}`);
  try {
    await fetchFile({ url, expected, signal }, cached);
  } catch (error) {
    if (!(error instanceof ShardlineError)) throw error;
    throw new ShardlineError(
      `${error.message}\n  To supply the file yourself, save it as ${quote(name)} in ` +
        `${displayPath(manualDir)} (--manual_dir)`,
    );
  }
  return cached;
}
