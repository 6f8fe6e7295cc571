// ITU-T T.81, annex B

import { ShardlineError } from "../../../platform/errors.ts";
import { formatCount, KiB } from "../../../platform/text.ts";
import { Arena } from "../../../platform/wasm/arena.ts";
import { checkPixelCount, cutShort, damagedHeader, type ImageHeader } from "./header.ts";

const [START_OF_SCAN, END_OF_IMAGE] = [0xda, 0xd9];
/** Tables, the restart interval and comments. */
const OTHER_SEGMENTS = [0xc4, 0xdb, 0xdd, 0xfe];
const LIBJPEG_MAX_SIDE = 65_500;
/** A progressive file has about ten. Each costs a pass over the image, however short it is. */
const MAX_SCANS = 500;
const SEARCH_BYTES = 16 * KiB;

/**
 * Follows the markers to the end of the image, since TensorFlow fails on a stray one anywhere.
 * Other junk between segments does no harm, and anything may follow the end.
 */
export function readJpeg(file: Uint8Array, view: DataView): ImageHeader {
  let header: ImageHeader | undefined;
  let scans = 0;
  for (let at = 2; (at = nextMarker(file, at)) < file.length;) {
    const marker = file[at + 1]!;
    if (marker === END_OF_IMAGE && scans > 0) return header!;
    const isSegment = marker >> 4 === 0xe || OTHER_SEGMENTS.includes(marker);
    const isFrame = !isSegment && !header && marker >> 4 === 0xc;
    if (!isSegment && !isFrame && marker !== START_OF_SCAN) {
      throw new ShardlineError(
        `the JPEG is damaged: it has a stray marker at byte ${formatCount(at)}`,
      );
    }
    if (at + (isFrame ? 10 : 4) > file.length) break;
    if (isFrame) header = readFrame(view, at);
    if (marker === START_OF_SCAN) {
      if (!header) throw new ShardlineError("the JPEG has no frame header");
      if (++scans > MAX_SCANS) throw new ShardlineError(`the JPEG has over ${MAX_SCANS} scans`);
    }
    at += 2 + view.getUint16(at + 2);
  }
  throw cutShort("jpeg");
}

function readFrame(view: DataView, at: number): ImageHeader {
  if (view.getUint8(at + 1) > 0xc2 || view.getUint8(at + 4) !== 8) {
    throw new ShardlineError("only baseline and progressive JPEGs of 8 bits are supported");
  }
  const [height, width] = [view.getUint16(at + 5), view.getUint16(at + 7)];
  checkPixelCount(height, width);
  const components = view.getUint8(at + 9);
  if (components !== 1 && components !== 3 && components !== 4) throw damagedHeader("jpeg");
  const storable = components < 4 && Math.max(height, width) <= LIBJPEG_MAX_SIDE;
  return { format: "jpeg", height, width, channels: components % 4, bitDepth: 8, storable };
}

/** Finds the next marker, skipping restart markers. Returns the file's length if there is none. */
function nextMarker(file: Uint8Array, from: number): number {
  const code = file[from + 1] ?? 0;
  if (file[from] === 0xff && code >= 0xc0 && code < 0xff && code >> 3 !== 0xd0 >> 3) return from;
  const arena = Arena.take();
  try {
    // Windows overlap by one byte, because a marker is two bytes long.
    for (let at = from; at + 1 < file.length; at += SEARCH_BYTES - 1) {
      const window = file.subarray(at, at + SEARCH_BYTES);
      arena.put(0, window);
      const found = arena.findJpegMarker(window.length);
      if (found < window.length) return at + found;
    }
    return file.length;
  } finally {
    arena.release();
  }
}
