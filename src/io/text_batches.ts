import { Buffer, isUtf8 } from "node:buffer";
import { KiB } from "../base/text.ts";
import { BadText, lineTooLong, MAX_LINE_BYTES } from "./text_file.ts";

/**
 * Text is decoded in stretches of whole lines of about this size. Shorter ones cost more calls.
 * In longer ones, a single wide character doubles the size of more text.
 */
const STRETCH_BYTES = 2 * KiB;

/** Decodes chunks of UTF-8 into batches of strings. Each string ends where a line does. */
export async function* textBatches(
  chunks: AsyncIterable<Uint8Array>,
  newline: number,
): AsyncGenerator<Iterable<string>> {
  let unfinished: Uint8Array[] = [];
  let unfinishedBytes = 0;
  for await (const chunk of chunks) {
    const bytes = Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
    const firstEnd = bytes.indexOf(newline) + 1;
    if (unfinishedBytes + (firstEnd || bytes.length) > MAX_LINE_BYTES) throw lineTooLong();
    const lastEnd = firstEnd && bytes.lastIndexOf(newline) + 1;
    if (firstEnd > 0) {
      yield decode(Buffer.concat([...unfinished, bytes.subarray(0, firstEnd)]), newline);
      yield decode(bytes.subarray(firstEnd, lastEnd), newline);
      [unfinished, unfinishedBytes] = [[], 0];
    }
    unfinished.push(new Uint8Array(bytes.subarray(lastEnd)));
    unfinishedBytes += bytes.length - lastEnd;
  }
  if (unfinishedBytes > 0) yield decode(Buffer.concat(unfinished), newline);
}

function* decode(lines: Buffer, newline: number): Generator<string> {
  // Going line by line through bad text lets the reader count up to the line to blame.
  const valid = isUtf8(lines);
  // Under Deno, this searches twice as fast as a Buffer.
  const plain = new Uint8Array(lines.buffer, lines.byteOffset, lines.length);
  for (let start = 0; start < lines.length;) {
    const end = plain.indexOf(newline, start + (valid ? STRETCH_BYTES : 0)) + 1 || lines.length;
    if (!valid && !isUtf8(lines.subarray(start, end))) {
      throw new BadText(
        `the text is not UTF-8. Name the file's encoding, as in { encoding: "windows-1252" }`,
      );
    }
    yield lines.toString("utf8", start, end);
    start = end;
  }
}
