import { formatBytes, formatCount, GiB } from "../../platform/text.ts";
import { BadData, damaged, withFileName } from "../bad_data.ts";
import { asBuffer, ByteReader, startsWith } from "../byte_reader.ts";
import { inflate } from "./deflate.ts";
import { expandStream } from "./wasm_stream.ts";
import { expandZstdFrame, isSkippableFrame } from "./zstd_frames.ts";

/** zlib has no reliable signature, so `compressionOf` never returns it. */
export type Compression = "gzip" | "zstd" | "bzip2" | "xz" | "zlib";

export interface StoredFile {
  location: string;
  size: number;
}

/** A file may expand to this size, or to `MAX_RATIO` times its own if that is more. */
const ANY_RATIO_BYTES = 4 * GiB;
const MAX_RATIO = 1000;

const SIGNATURE_BYTES = 15;
const [GZIP, ZSTD, XZ] = ["\x1f\x8b", "\x28\xb5\x2f\xfd", "\xfd7zXZ\0"];
const [BZIP2_BLOCK, BZIP2_END] = ["1AY&SY", "\x17rE8P\x90"];

/**
 * Detects a file's compression from its first 15 bytes or more. The file's name is used only if the
 * file is empty or ends within a signature.
 */
export function compressionOf(head: Uint8Array, location: string): Compression | undefined {
  return signatureOf(head) ?? truncatedSignatureOf(head, location);
}

function signatureOf(head: Uint8Array): Compression | undefined {
  if (startsWith(head, GZIP)) return "gzip";
  if (startsWith(head, ZSTD) || isSkippableFrame(head)) return "zstd";
  if (startsWith(head, XZ)) return "xz";
  if (!/^BZh[1-9]/.test(asBuffer(head).toString("latin1", 0, 4))) return undefined;
  // A block's signature is printable, so a text file could start with it. Byte 14, which holds the
  // top bits of the block's sort index, is never printable.
  const hasBlock = startsWith(head.subarray(4), BZIP2_BLOCK) && ((head[14] ?? 0) & 0x7f) < 7;
  return hasBlock || startsWith(head.subarray(4), BZIP2_END) ? "bzip2" : undefined;
}

function truncatedSignatureOf(head: Uint8Array, location: string): Compression | undefined {
  const text = asBuffer(head).toString("latin1", 0, SIGNATURE_BYTES);
  if (/\.t?gz$/i.test(location) && GZIP.startsWith(text)) return "gzip";
  if (/\.t?zstd?$/i.test(location) && ZSTD.startsWith(text)) return "zstd";
  if (/\.t?xz$/i.test(location) && XZ.startsWith(text)) return "xz";
  const anyLevel = text.replace(/^BZh[1-9]/, "BZh9");
  const isBzip2 = [BZIP2_BLOCK, BZIP2_END].some((next) => `BZh9${next}`.startsWith(anyLevel));
  return /\.t?bz2$/i.test(location) && isBzip2 ? "bzip2" : undefined;
}

/**
 * Yields a compressed file's contents, in chunks that the caller may keep. Checksums follow the
 * data that they cover, so no data is verified until the end.
 */
export async function* expandFile(
  { location, size }: StoredFile,
  compression: Compression,
  progress?: (fraction: number) => void,
): AsyncGenerator<Uint8Array> {
  const input = ByteReader.ofRange(location, 0, size);
  try {
    for await (const chunk of expand(input, compression, size)) {
      yield chunk;
      progress?.(input.offset / size);
    }
  } catch (error) {
    throw withFileName(error, location);
  }
}

/** Expands every member, frame or stream in the `size` bytes of `input`. It throws `BadData`. */
export async function* expand(
  input: ByteReader,
  compression: Compression,
  size: number,
): AsyncGenerator<Uint8Array> {
  const limit = Math.max(ANY_RATIO_BYTES, MAX_RATIO * size);
  let total = 0;
  function expect(bytes: number): void {
    if (total + bytes <= limit) return;
    throw new BadData(
      `its ${formatBytes(size)} of ${compression} data expand to over ${formatBytes(limit)}. ` +
        `Beyond ${formatBytes(ANY_RATIO_BYTES)}, the limit is ${formatCount(MAX_RATIO)} times ` +
        `a file's size. If you trust the file, expand it first`,
    );
  }

  do {
    const chunks = compression === "zstd"
      ? expandZstdFrame(input, expect)
      : compression === "bzip2" || compression === "xz"
      ? expandStream(input, compression)
      : inflate(input, compression);
    for await (const chunk of chunks) {
      expect(chunk.length);
      total += chunk.length;
      yield chunk;
    }
  } while (signatureOf(await input.peek(SIGNATURE_BYTES)) === compression);

  const end = input.offset;
  if (await input.endsInZeros()) return;
  throw damaged(`${compression} data`, `other data follows it at byte ${formatCount(end)}`);
}
