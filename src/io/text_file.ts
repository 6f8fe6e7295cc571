import { Buffer } from "node:buffer";
import { messageOf, ShardlineError } from "../base/errors.ts";
import { displayPath, formatBytes, KiB, MiB } from "../base/text.ts";
import { readChunks, readRange, readReusing } from "../store/bytes.ts";
import { markedEncoding } from "../store/file_handle.ts";
import type { InputFile } from "./listing.ts";

export const [LF, CR] = [0x0a, 0x0d];

/** The longest line, or row of a CSV file. JavaScript's strings end at twice this. */
export const MAX_LINE_BYTES = 256 * MiB;

const HEAD_BYTES = 64 * KiB;
const CHUNK_BYTES = 256 * KiB;

/** What is wrong with a line of a text file. Whoever knows the file and the line adds them. */
export class BadText extends Error {
  /** The line to blame, if it is not the one at hand. */
  readonly line: number | undefined;

  constructor(reason: string, line?: number) {
    super(reason);
    this.line = line;
  }
}

/** A text file seen as UTF-8 without a byte-order mark, whatever its encoding and compression. */
export interface TextFile {
  readonly file: InputFile;
  readonly head: Uint8Array;
  /** Where the text starts, if its bytes are the file's own. Only such a file can be cut. */
  readonly plainFrom: number | undefined;
  /** The whole text, or a range of a plain file. A chunk is valid until the next. */
  chunks(
    range?: { from: number; to: number },
    progress?: (fraction: number) => void,
  ): AsyncIterable<Uint8Array>;
}

const startsWith = (bytes: Uint8Array, magic: string): boolean =>
  Buffer.from(bytes.subarray(0, magic.length)).toString("latin1") === magic;

const NOT_TEXT: [magic: string, kind: string][] = [
  ["PK\x03\x04", "a zip archive or a spreadsheet"],
  ["\x28\xb5\x2f\xfd", "compressed with zstd"],
  ["\xfd7zXZ\0", "compressed with xz"],
  ["BZh91AY&SY", "compressed with bzip2"],
  ["PAR1\x15", "a Parquet file"],
];

export async function openText(file: InputFile, encoding = "utf-8"): Promise<TextFile> {
  const { location, size } = file;
  const stored = await readRange(location, 0, Math.min(size, HEAD_BYTES));
  const kind = NOT_TEXT.find(([magic]) => startsWith(stored, magic))?.[1];
  if (kind) throw cannotRead(file, `it is ${kind}, and only text and gzip can be read`);

  const gzipped = startsWith(stored, "\x1f\x8b");
  const expanded = (progress?: (fraction: number) => void): AsyncIterable<Uint8Array> => {
    const chunks = withProgress(readChunks(location, 0, size, HEAD_BYTES), size, progress);
    return gzipped ? gunzip(file, chunks) : chunks;
  };
  const start = gzipped ? await headOf(expanded()) : stored;
  const marked = markedEncoding(start);
  const charset = marked ?? new TextDecoder(encoding).encoding;
  if (charset === "utf-8" && start.length > 3 && (start[0] === 0) !== (start[1] === 0)) {
    const guess = start[0] === 0 ? "utf-16be" : "utf-16le";
    throw cannotRead(file, `it looks like UTF-16. If it is, pass { encoding: "${guess}" }`);
  }
  const markBytes = marked === "utf-8" ? 3 : 0;
  if (charset === "utf-8" && !gzipped) {
    return {
      file,
      head: stored.subarray(markBytes),
      plainFrom: markBytes,
      chunks: ({ from, to } = { from: markBytes, to: size }, progress) =>
        withProgress(readReusing(location, from, to, CHUNK_BYTES), to - from, progress),
    };
  }
  const chunks: TextFile["chunks"] = (_, progress) =>
    charset === "utf-8" && !marked
      ? expanded(progress)
      : transcode(file, expanded(progress), charset);
  return { file, head: await headOf(chunks()), plainFrom: undefined, chunks };
}

function cannotRead(file: InputFile, reason: string): ShardlineError {
  return new ShardlineError(`Cannot read ${displayPath(file.location)}: ${reason}`);
}

async function headOf(chunks: AsyncIterable<Uint8Array>): Promise<Uint8Array> {
  const parts = [];
  let length = 0;
  for await (const chunk of chunks) {
    parts.push(chunk);
    if ((length += chunk.length) >= HEAD_BYTES) break;
  }
  return Buffer.concat(parts, Math.min(length, HEAD_BYTES));
}

async function* withProgress(
  chunks: AsyncIterable<Uint8Array>,
  total: number,
  progress?: (fraction: number) => void,
): AsyncGenerator<Uint8Array> {
  let done = 0;
  for await (const chunk of chunks) {
    yield chunk;
    progress?.((done += chunk.length) / total);
  }
}

async function* gunzip(
  file: InputFile,
  chunks: AsyncIterable<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  const [{ createGunzip }, { pipeline }] = [await import("node:zlib"), await import("node:stream")];
  try {
    // A failure anywhere in the pipeline also reaches the stream that is read here.
    yield* pipeline(chunks, createGunzip({ chunkSize: CHUNK_BYTES }), () => {});
  } catch (error) {
    if (error instanceof ShardlineError) throw error;
    throw cannotRead(file, `its gzip data is damaged or cut short (${messageOf(error)})`);
  }
}

async function* transcode(
  file: InputFile,
  chunks: AsyncIterable<Uint8Array>,
  charset: string,
): AsyncGenerator<Uint8Array> {
  const decoder = new TextDecoder(charset, { fatal: true });
  const convert = (chunk?: Uint8Array): Uint8Array => {
    try {
      return Buffer.from(decoder.decode(chunk, { stream: chunk !== undefined }));
    } catch {
      throw cannotRead(file, `it is not ${charset} text`);
    }
  };
  for await (const chunk of chunks) yield convert(chunk);
  yield convert();
}

export function lineTooLong(): BadText {
  return new BadText(`the line is longer than the limit of ${formatBytes(MAX_LINE_BYTES)}`);
}
