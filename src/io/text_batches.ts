import { Buffer, isUtf8 } from "node:buffer";
import { KiB } from "../base/text.ts";
import { asBuffer } from "../formats/byte_reader.ts";
import { decodeWestern } from "./code_page.ts";
import { lineTooLong, MAX_LINE_BYTES, type TextFile } from "./text_file.ts";

/**
 * Text is decoded in stretches of whole lines of about this size. Shorter ones cost more calls.
 * In longer ones, a single wide character doubles the size of more text.
 */
const STRETCH_BYTES = 2 * KiB;

/** Decodes a file's chunks into batches of strings. Each string ends where a line does. */
export async function* textBatches(
  text: TextFile,
  newline: number,
  chunks = text.chunks(),
  note: (message: string) => void = () => {},
): AsyncGenerator<Iterable<string>> {
  const decode = (lines: Buffer): Iterable<string> =>
    decodeLines(lines, newline, (line) => decodeWestern(line, text, note));
  let unfinished: Uint8Array[] = [];
  let unfinishedBytes = 0;
  for await (const chunk of chunks) {
    const bytes = asBuffer(chunk);
    const firstEnd = bytes.indexOf(newline) + 1;
    if (unfinishedBytes + (firstEnd || bytes.length) > MAX_LINE_BYTES) throw lineTooLong();
    const lastEnd = firstEnd && bytes.lastIndexOf(newline) + 1;
    if (firstEnd > 0) {
      yield decode(Buffer.concat([...unfinished, bytes.subarray(0, firstEnd)]));
      yield decode(bytes.subarray(firstEnd, lastEnd));
      [unfinished, unfinishedBytes] = [[], 0];
    }
    unfinished.push(new Uint8Array(bytes.subarray(lastEnd)));
    unfinishedBytes += bytes.length - lastEnd;
  }
  if (unfinishedBytes > 0) yield decode(Buffer.concat(unfinished));
}

function* decodeLines(
  lines: Buffer,
  newline: number,
  decodeOther: (line: Uint8Array) => string,
): Generator<string> {
  // Going line by line through bad text lets the reader count up to the line to blame.
  const valid = isUtf8(lines);
  // Under Deno, this searches twice as fast as a Buffer.
  const plain = new Uint8Array(lines.buffer, lines.byteOffset, lines.length);
  for (let start = 0; start < lines.length;) {
    const end = plain.indexOf(newline, start + (valid ? STRETCH_BYTES : 0)) + 1 || lines.length;
    if (valid || isUtf8(lines.subarray(start, end))) yield lines.toString("utf8", start, end);
    else yield decodeOther(plain.subarray(start, end));
    start = end;
  }
}
