import { Buffer, isUtf8 } from "node:buffer";
import { utf8 } from "../../platform/encodings.ts";
import { KiB } from "../../platform/text.ts";
import { Arena } from "../../platform/wasm/arena.ts";
import { asBuffer } from "../byte_reader.ts";
import { decodeWestern } from "./code_page.ts";
import { lineTooLong, MAX_LINE_BYTES, type TextFile } from "./text_file.ts";

/**
 * Text is decoded in blocks of whole lines of about this size. Smaller blocks cost more calls. In
 * larger ones, a single non-Latin-1 character doubles the memory of more text.
 */
const BLOCK_BYTES = 2 * KiB;

/** Decodes a file's chunks into batches of strings. Each string ends where a line does. */
export async function* textBatches(
  text: TextFile,
  newline: number,
  chunks = text.chunks(),
  note: (message: string) => void = () => {},
  decodeUtf8: (lines: Uint8Array) => Iterable<string> = (lines) => decodeBlocks(lines, newline),
): AsyncGenerator<Iterable<string>> {
  const decodeLine = (line: Uint8Array): string =>
    isUtf8(line) ? utf8.decode(line) : decodeWestern(line, text, note);
  function* decodeOne(parts: Uint8Array[]): Generator<string> {
    yield decodeLine(Buffer.concat(parts));
  }
  let unfinished: Uint8Array[] = [];
  let unfinishedBytes = 0;
  for await (const chunk of chunks) {
    const bytes = asBuffer(chunk);
    const firstEnd = bytes.indexOf(newline) + 1;
    if (unfinishedBytes + (firstEnd || bytes.length) > MAX_LINE_BYTES) throw lineTooLong();
    const lastEnd = firstEnd && bytes.lastIndexOf(newline) + 1;
    if (firstEnd > 0) {
      yield decodeOne([...unfinished, bytes.subarray(0, firstEnd)]);
      const lines = bytes.subarray(firstEnd, lastEnd);
      yield isUtf8(lines) ? decodeUtf8(lines) : decodeEach(lines, newline, decodeLine);
      [unfinished, unfinishedBytes] = [[], 0];
    }
    unfinished.push(new Uint8Array(bytes.subarray(lastEnd)));
    unfinishedBytes += bytes.length - lastEnd;
  }
  if (unfinishedBytes > 0) yield decodeOne(unfinished);
}

/** Decodes invalid UTF-8 one line at a time, so that an error can report the right line number. */
function* decodeEach(
  lines: Uint8Array,
  newline: number,
  decodeLine: (line: Uint8Array) => string,
): Generator<string> {
  for (const line of splitIntoBlocks(lines, newline, 0)) yield decodeLine(line);
}

/** Decodes whole lines of valid UTF-8, a block at a time. */
export function* decodeBlocks(lines: Uint8Array, newline: number): Generator<string> {
  for (const block of splitIntoBlocks(lines, newline, BLOCK_BYTES)) yield utf8.decode(block);
}

/**
 * Splits lines into blocks of at least `least` bytes. It searches with WASM SIMD, which is ten
 * times faster than V8's `indexOf`.
 */
function splitIntoBlocks(lines: Uint8Array, newline: number, least: number): Uint8Array[] {
  const arena = Arena.take();
  arena.put(0, lines);
  const blocks = [];
  for (let start = 0, end; start < lines.length; start = end) {
    end = Math.min(arena.findByte(start + least, lines.length, newline) + 1, lines.length);
    blocks.push(new Uint8Array(lines.buffer, lines.byteOffset + start, end - start));
  }
  arena.release();
  return blocks;
}
