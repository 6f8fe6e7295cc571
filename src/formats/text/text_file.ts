import { Buffer } from "node:buffer";
import { markedEncoding } from "../../platform/encodings.ts";
import { UsageError } from "../../platform/errors.ts";
import { formatBytes, KiB, MiB, quote } from "../../platform/text.ts";
import { readChunks, readRange, readReusing } from "../../storage/bytes.ts";
import { cannotRead, type InputFile } from "../../storage/input_file.ts";
import { asBuffer, startsWith } from "../byte_reader.ts";
import { compressionOf, expandFile } from "../compression/compression.ts";
import { BadText } from "./bad_text.ts";

export const [LF, CR] = [0x0a, 0x0d];

/** The longest allowed line or CSV row. JavaScript's maximum string length is twice this. */
export const MAX_LINE_BYTES = 256 * MiB;

export const HEAD_BYTES = 64 * KiB;
const CHUNK_BYTES = 256 * KiB;

/** A text file seen as UTF-8 without a byte-order mark, whatever its encoding and compression. */
export interface TextFile {
  readonly file: InputFile;
  readonly head: Uint8Array;
  /** The encoding, if it was guessed from the bytes. */
  readonly guessedEncoding?: string;
  /** True if nothing declares or indicates UTF-8, so the chunks may be in a legacy code page. */
  readonly mayHaveCodePage?: boolean;
  /**
   * The offset at which the text starts, if it needs no decompression or transcoding. Only such a
   * file can be cut.
   */
  readonly plainFrom: number | undefined;
  /** The whole text, or a range of a plain file. A chunk is valid until the next. */
  chunks(
    range?: { from: number; to: number },
    progress?: (fraction: number) => void,
  ): AsyncIterable<Uint8Array>;
}

const NOT_TEXT: [magic: string, kind: string][] = [
  ["PK\x03\x04", "a zip archive or a spreadsheet"],
  ["PAR1\x15", "a Parquet file"],
];

export function checkEncoding(owner: string, encoding: string | undefined): void {
  try {
    new TextDecoder(encoding);
  } catch {
    throw new UsageError(`${owner} does not know the encoding ${quote(String(encoding))}`);
  }
}

export function noteGuessedEncoding(
  { guessedEncoding }: TextFile,
  note: (message: string) => void,
): void {
  if (!guessedEncoding) return;
  note(
    `Took text without a byte-order mark as ${guessedEncoding}. ` +
      "Set encoding (--encoding) to override that.",
  );
}

export async function openText(file: InputFile, encoding?: string): Promise<TextFile> {
  const { location, size } = file;
  const stored = await readRange(location, 0, Math.min(size, HEAD_BYTES));
  const kind = NOT_TEXT.find(([magic]) => startsWith(stored, magic))?.[1];
  if (kind) throw cannotRead(file, `it is ${kind}, and only text can be read`);

  const compression = compressionOf(stored, location);
  const expanded = (progress?: (fraction: number) => void): AsyncIterable<Uint8Array> =>
    compression
      ? expandFile(file, compression, progress)
      : withProgress(readChunks(location, 0, size, HEAD_BYTES), size, progress);
  const start = compression ? await headOf(expanded()) : stored;
  const marked = markedEncoding(start);
  if (startsWith(start, "\xff\xfe\0\0") || startsWith(start, "\0\0\xfe\xff")) {
    throw cannotRead(file, "it is UTF-32. Save it as UTF-8");
  }
  const guessedEncoding = marked ?? encoding ? undefined : unmarkedUtf16(start);
  const charset = marked ?? guessedEncoding ?? new TextDecoder(encoding).encoding;
  // An accented letter in UTF-8 is a pair of bytes that text in a code page hardly ever has.
  const showsUtf8 = /[\xc3-\xc5][\x80-\xbf]|\xe2\x80[\x80-\xbf]/.test(
    asBuffer(start).toString("latin1"),
  );
  const mayHaveCodePage = !(marked ?? guessedEncoding ?? encoding) && !showsUtf8;
  const markBytes = marked === "utf-8" ? 3 : 0;
  if (charset === "utf-8" && !compression) {
    return {
      file,
      head: stored.subarray(markBytes),
      mayHaveCodePage,
      plainFrom: markBytes,
      chunks: ({ from, to } = { from: markBytes, to: size }, progress) =>
        withProgress(readReusing(location, from, to, CHUNK_BYTES), to - from, progress),
    };
  }
  const chunks: TextFile["chunks"] = (_, progress) =>
    charset === "utf-8" && !marked
      ? expanded(progress)
      : transcode(file, expanded(progress), charset);
  // Reuse `start` where possible, because reading the head again decompresses a whole bzip2 block.
  const head = charset === "utf-8" ? start.subarray(markBytes) : await headOf(chunks());
  return { file, head, guessedEncoding, mayHaveCodePage, plainFrom: undefined, chunks };
}

/** In UTF-16, one byte of each ASCII character is zero, and always the same one. */
function unmarkedUtf16(head: Uint8Array): string | undefined {
  const sample = head.subarray(0, 1024);
  const zeros = [0, 0];
  for (const [at, byte] of sample.entries()) if (byte === 0) zeros[at % 2]!++;
  const [even, odd] = zeros as [number, number];
  if (
    Math.max(even, odd) < Math.max(2, sample.length / 8) ||
    Math.min(even, odd) > Math.max(even, odd) / 8
  ) {
    return undefined;
  }
  return odd > even ? "utf-16le" : "utf-16be";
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
