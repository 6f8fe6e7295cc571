import { formatBytes } from "../../platform/text.ts";
import { BadData, cutShort, damaged } from "../bad_data.ts";
import type { ByteReader } from "../byte_reader.ts";
import { MAX_XZ_DICTIONARY, StreamDecoder } from "./stream_decoder.ts";

/**
 * Expands one bzip2 stream, or one xz stream with its padding. Whatever follows stays in `input`.
 */
export async function* expandStream(
  input: ByteReader,
  format: "bzip2" | "xz",
): AsyncGenerator<Uint8Array> {
  const what = `${format} data`;
  const decoder = new StreamDecoder(format);
  try {
    for (let chunk; (chunk = await input.peek()).length > 0; input.take(chunk.length)) {
      decoder.feed(chunk);
      while (true) {
        const { stop, output, rest } = decoder.step();
        if (stop === "damaged") throw decodingError(what, new TextDecoder().decode(output));
        if (stop === "dictionary too large") throw dictionaryTooLarge();
        if (output.length > 0) yield output;
        if (stop === "end") {
          input.take(chunk.length - rest.length);
          if (format === "xz") await skipPadding(input);
          return;
        }
        if (output.length === 0 && rest.length === 0) break;
      }
    }
    throw cutShort(what);
  } finally {
    decoder.release();
  }
}

function decodingError(what: string, reason: string): BadData {
  // Only the decoder's message distinguishes this valid but unsupported file from a damaged one.
  return reason.startsWith("multiple non-LZMA2 filters")
    ? new BadData(`its ${what} has several filters before LZMA2. Expand it first, with xz -d`)
    : damaged(what, reason);
}

function dictionaryTooLarge(): BadData {
  return new BadData(
    `its xz dictionary is beyond the limit of ${formatBytes(MAX_XZ_DICTIONARY)}. ` +
      `Expand it first, with xz -d`,
  );
}

/** Skips the zero bytes that may separate xz streams, in multiples of four. */
async function skipPadding(input: ByteReader): Promise<void> {
  while (true) {
    const bytes = await input.peek(4);
    const other = bytes.findIndex((byte) => byte !== 0);
    const zeros = other < 0 ? bytes.length : other;
    if (zeros < 4) return;
    input.take(zeros - zeros % 4);
  }
}
