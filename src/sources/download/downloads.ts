import type { Answers } from "../../engine/job/answers.ts";
import { digest } from "../../platform/digest.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { describeValue } from "../../platform/text.ts";
import { redact } from "../../platform/urls.ts";
import { FileHandle, type FileLike, isFileLike, toHandle } from "../../storage/file_handle.ts";
import type { ArchiveMember } from "../read_archive.ts";
import { membersOf } from "./iter_archive.ts";
import { getEach, type Handles, type Nested } from "./nesting.ts";
import { checkUrl } from "./urls.ts";

/**
 * Fetches a dataset's source files. `download`, `extract` and `downloadAndExtract` take a single
 * value, or any nesting of arrays and plain objects, and return handles in the same structure. Call
 * them in `splits` itself, because only the driver does their work.
 */
export interface Downloads {
  /** The folder of files that the user fetched by hand. */
  readonly manualDir: FileHandle;
  /**
   * Downloads the files at HTTP, HTTPS, gs, s3 or file URLs. A copy in `manualDir` or an earlier
   * download is used if there is one. Files are checked against `checksums.tsv` beside the code.
   */
  download<const T extends Nested<string | URL>>(urls: T): Promise<Handles<T>>;
  /**
   * Extracts each zip or tar archive to a folder, and decompresses each other gzip, bzip2, xz or
   * zstd file. Anything else is returned unchanged.
   */
  extract<const T extends Nested<FileLike>>(files: T): Promise<Handles<T>>;
  /** `download` and then `extract`, for each file as soon as it has arrived. */
  downloadAndExtract<const T extends Nested<string | URL>>(urls: T): Promise<Handles<T>>;
  /** The regular files in a zip or tar archive, in its order. It also works inside a step. */
  iterArchive(file: FileLike): AsyncIterable<ArchiveMember>;
}

/** A file with its stamp, so that a changed file changes the job's fingerprint. */
export interface Supplied {
  file: FileHandle;
  stamp: string;
}

/** The driver's side of `Downloads`. */
export interface Supplier {
  download(url: string): Promise<Supplied>;
  extract(location: string): Promise<Supplied>;
}

function checkFile(verb: string, given: unknown): FileHandle {
  if (typeof given === "string" || given instanceof URL) {
    if (/^https?:/i.test(String(given))) {
      throw new ShardlineError(`${verb} needs a file. Download ${redact(String(given))} first`);
    }
  }
  if (isFileLike(given)) return toHandle(given);
  throw new ShardlineError(`${verb} needs a handle or a path, but got ${describeValue(given)}`);
}

/** A worker has no supplier, because it replays its answers. */
export function createDownloads(
  answers: Answers,
  manualDir: string,
  warn: (message: string) => void,
  supplier?: Supplier,
): Downloads {
  async function download(url: string): Promise<FileHandle> {
    // Messages show the question, so it must distinguish URLs without revealing their secrets.
    const shown = redact(url) === url ? url : `${redact(url)}#${digest([url]).slice(0, 16)}`;
    const question = `download(${JSON.stringify(shown)})`;
    return (await answers.ask(question, () => supplier!.download(url))).file;
  }
  async function extract({ location }: FileHandle): Promise<FileHandle> {
    const question = `extract(${JSON.stringify(location)})`;
    return (await answers.ask(question, () => supplier!.extract(location))).file;
  }
  return {
    manualDir: new FileHandle(manualDir),
    download: (urls) => getEach(urls, (url) => checkUrl("download", url), download),
    extract: (files) => getEach(files, (file) => checkFile("extract", file), extract),
    downloadAndExtract: (urls) =>
      getEach(
        urls,
        (url) => checkUrl("downloadAndExtract", url),
        (url) => download(url).then(extract),
      ),
    iterArchive(given) {
      const file = checkFile("iterArchive", given);
      return { [Symbol.asyncIterator]: () => membersOf(file, warn) };
    },
  };
}
