import { Buffer, isUtf8 } from "node:buffer";
import { KiB } from "../base/text.ts";
import { Arena } from "../codec/arena.ts";
import { asBuffer } from "../formats/byte_reader.ts";
import { decodeWestern } from "./code_page.ts";
import { lineTooLong, MAX_LINE_BYTES, type TextFile } from "./text_file.ts";

/**
 * Text is decoded in stretches of whole lines of about this size. Shorter ones cost more calls.
 * In longer ones, a single wide character doubles the size of more text.
 */
const STRETCH_BYTES = 2 * KiB;

/** Under Deno, this is several times faster than a Buffer's `toString`. */
const utf8 = new TextDecoder("utf-8", { ignoreBOM: true });

/** Decodes a file's chunks into batches of strings. Each string ends where a line does. */
export async function* textBatches(
  text: TextFile,
  newline: number,
  chunks = text.chunks(),
  note: (message: string) => void = () => {},
): AsyncGenerator<Iterable<string>> {
  const decodeOther = (line: Uint8Array): string => decodeWestern(line, text, note);
  function* decodeOne(parts: Uint8Array[]): Generator<string> {
    const line = Buffer.concat(parts);
    yield isUtf8(line) ? utf8.decode(line) : decodeOther(line);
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
      yield decodeLines(bytes.subarray(firstEnd, lastEnd), newline, decodeOther);
      [unfinished, unfinishedBytes] = [[], 0];
    }
    unfinished.push(new Uint8Array(bytes.subarray(lastEnd)));
    unfinishedBytes += bytes.length - lastEnd;
  }
  if (unfinishedBytes > 0) yield decodeOne(unfinished);
}

function* decodeLines(
  lines: Uint8Array,
  newline: number,
  decodeOther: (line: Uint8Array) => string,
): Generator<string> {
  // Going line by line through bad text lets the reader count up to the line to blame.
  const valid = isUtf8(lines);
  let start = 0;
  for (const end of stretchEnds(lines, newline, valid ? STRETCH_BYTES : 0)) {
    const stretch = new Uint8Array(lines.buffer, lines.byteOffset + start, end - start);
    yield valid || isUtf8(stretch) ? utf8.decode(stretch) : decodeOther(stretch);
    start = end;
  }
}

/** Searches in WASM, whose vectors are ten times faster than V8's `indexOf`. */
function stretchEnds(lines: Uint8Array, newline: number, least: number): number[] {
  const arena = Arena.take();
  arena.put(0, lines);
  const ends = [];
  for (let end = 0; end < lines.length;) {
    end = Math.min(arena.findByte(end + least, lines.length, newline) + 1, lines.length);
    ends.push(end);
  }
  arena.release();
  return ends;
}
