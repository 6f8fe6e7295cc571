import { readRange } from "../../storage/bytes.ts";
import { BadData, withFileName } from "../bad_data.ts";
import { ByteReader } from "../byte_reader.ts";
import {
  type Compression,
  compressionOf,
  expandFile,
  type StoredFile,
} from "../compression/compression.ts";
import {
  fillFrom,
  type FrameBatch,
  type FrameRange,
  readFrames,
  startsWithFrame,
} from "./frames.ts";

const HEAD_BYTES = 16;

export interface TfRecordFile {
  /** Whether `batches` takes a range. A compressed file can be read only from its start. */
  readonly seekable: boolean;
  batches(range?: FrameRange, progress?: (fraction: number) => void): AsyncIterable<FrameBatch>;
}

/** Opens a TFRecord file, plain or compressed, whatever its name. */
export async function openTfRecords(file: StoredFile): Promise<TfRecordFile> {
  const { location, size } = file;
  const head = await readRange(location, 0, Math.min(size, HEAD_BYTES));
  // The first record's length can look like any signature.
  const isPlain = startsWithFrame(head);
  const compression = isPlain ? undefined : compressionOf(head, location) ?? zlibIn(head);

  function damaged(place: string, reason: string): Error {
    const what = compression ? `what its ${compression} data holds` : "it";
    const doubt = isPlain ? "" : ", or is not in TFRecord format,";
    return new BadData(
      `${what} is damaged${doubt} ${place}: ${reason}. Get a new copy of the file`,
    );
  }

  return {
    seekable: !compression,
    async *batches(
      range = { from: 0, to: compression ? Infinity : size, firstNumber: 1 },
      progress,
    ) {
      const expanded = compression && new ByteReader(expandFile(file, compression, progress));
      const fill = expanded ? expanded.fill.bind(expanded) : fillFrom(location);
      try {
        for await (const batch of readFrames({ ...range, fill, damaged })) {
          yield batch;
          const done = batch.from + batch.frames.length - range.from;
          if (!expanded) progress?.(done / (range.to - range.from));
        }
      } catch (error) {
        throw withFileName(error, location);
      } finally {
        await expanded?.close();
      }
    },
  };
}

/** The header of RFC 1950: deflate, a window of up to 32 KiB, and a multiple of 31. */
function zlibIn([method = 0, flags = 0]: Uint8Array): Compression | undefined {
  return (method & 0x8f) === 8 && (256 * method + flags) % 31 === 0 ? "zlib" : undefined;
}
