import { ShardlineError } from "../base/errors.ts";
import { formatCount } from "../base/text.ts";

/** Height times width. It admits the largest phone sensors, and keeps decoding within 4 GiB. */
const MAX_PIXELS = 200_000_000;

export interface ImageHeader {
  format: "png" | "jpeg";
  height: number;
  width: number;
  /** The channels that decoding yields. 0 for CMYK, which matches no feature. */
  channels: number;
}

export function checkPixelCount(height: number, width: number): void {
  if (height * width > MAX_PIXELS) {
    throw new ShardlineError(
      `the image is ${width} pixels wide and ${height} high, ` +
        `and the limit is ${formatCount(MAX_PIXELS)} pixels`,
    );
  }
  if (height * width === 0) throw new ShardlineError("the image has no pixels");
}

const OTHER_FORMATS: [name: string, head: RegExp][] = [
  ["a GIF", /^GIF8/],
  ["a WebP image", /^RIFF.{4}WEBP/s],
  ["a BMP", /^BM/],
  ["a TIFF", /^(II\*|MM.\*)/s],
  ["a HEIF or AVIF image", /^.{4}ftyp/s],
];

/** Recognises an image by its bytes, and checks that it is complete, without decoding it. */
export function readImageHeader(file: Uint8Array): ImageHeader {
  if (file.length === 0) throw new ShardlineError("the image file is empty");
  const view = new DataView(file.buffer, file.byteOffset, file.length);
  const magic = file.length < 4 ? 0 : view.getUint32(0);
  if (magic === 0x89504e47) return readPng(view);
  if (magic >>> 8 === 0xffd8ff) return readJpeg(file, view);
  const head = String.fromCharCode(...file.subarray(0, 12));
  const other = OTHER_FORMATS.find(([, pattern]) => pattern.test(head))?.[0];
  if (other) throw new ShardlineError(`expected a PNG or a JPEG, but found ${other}`);
  const start = Array.from(file.subarray(0, 8), (byte) => byte.toString(16).padStart(2, "0"));
  throw new ShardlineError(`expected a PNG or a JPEG, but the bytes start with ${start.join(" ")}`);
}

const cutShort = (format: string): Error => new ShardlineError(`the ${format} is cut short`);

const [IHDR, IEND, TRNS] = [0x49484452, 0x49454e44, 0x74524e53];
const PNG_CHANNELS: Record<number, number> = { 0: 1, 2: 3, 3: 3, 4: 2, 6: 4 };

// https://www.w3.org/TR/png-3/#5Chunk-layout
function readPng(view: DataView): ImageHeader {
  if (view.byteLength < 33) throw cutShort("PNG");
  let channels = PNG_CHANNELS[view.getUint8(25)];
  if (view.getUint32(12) !== IHDR || channels === undefined) {
    throw new ShardlineError("the PNG's header is damaged");
  }
  const [width, height] = [view.getUint32(16), view.getUint32(20)];
  checkPixelCount(height, width);
  for (let at = 8; at + 12 <= view.byteLength; at += 12 + view.getUint32(at)) {
    const type = view.getUint32(at + 4);
    if (type === TRNS && channels % 2 === 1) channels++;
    if (type === IEND) return { format: "png", height, width, channels };
  }
  throw cutShort("PNG");
}

const [START_OF_SCAN, END_OF_IMAGE] = [0xda, 0xd9];

// ITU-T T.81, annex B
function readJpeg(file: Uint8Array, view: DataView): ImageHeader {
  let header: ImageHeader | undefined;
  // Searching for each marker skips the stray bytes that some cameras leave between segments.
  for (let at = 2; (at = file.indexOf(0xff, at)) >= 0 && at + 10 <= file.length;) {
    const marker = file[at + 1]!;
    if (marker === 0xff || marker <= 1 || (marker >= 0xd0 && marker <= 0xd8)) {
      at++;
    } else if (marker === START_OF_SCAN) {
      if (!header) throw new ShardlineError("the JPEG has no frame header");
      // Padding may follow the end marker. A thumbnail's end marker comes before the scan.
      for (let end = file.length - 1; end > at; end--) {
        if (file[end] === END_OF_IMAGE && file[end - 1] === 0xff) return header;
      }
      break;
    } else {
      if (marker >> 4 === 0xc && marker !== 0xc4 && marker !== 0xc8 && marker !== 0xcc) {
        if (marker > 0xc2 || file[at + 4] !== 8) {
          throw new ShardlineError("only baseline and progressive JPEGs of 8 bits are supported");
        }
        const [height, width] = [view.getUint16(at + 5), view.getUint16(at + 7)];
        checkPixelCount(height, width);
        header = { format: "jpeg", height, width, channels: file[at + 9]! % 4 };
      }
      at += 2 + view.getUint16(at + 2);
    }
  }
  throw cutShort("JPEG");
}
