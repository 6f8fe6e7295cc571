// A file header of 14 bytes, and then Windows' BITMAPCOREHEADER, BITMAPINFOHEADER or a longer one.

import { cutShort, damagedHeader, type ImageHeader, unstorableHeader } from "./header.ts";

const CORE = 12;
const HEADER_SIZES = [CORE, 40, 52, 56, 108, 124];
const [PLAIN, BIT_FIELDS] = [0, 3];

export function readBmp(view: DataView): ImageHeader {
  if (view.byteLength < 14 + CORE) throw cutShort("bmp");
  const size = view.getUint32(14, true);
  if (!HEADER_SIZES.includes(size)) throw damagedHeader("bmp");
  if (view.byteLength < 14 + size) throw cutShort("bmp");

  const isCore = size === CORE;
  const width = isCore ? view.getUint16(18, true) : view.getUint32(18, true);
  // A negative height says that the top row comes first.
  const height = isCore ? view.getUint16(20, true) : Math.abs(view.getInt32(22, true));
  const pixelBits = view.getUint16(isCore ? 24 : 28, true);
  const method = isCore ? PLAIN : view.getUint32(30, true);
  const hasAlpha = method === BIT_FIELDS && size >= 56 && view.getUint32(66, true) !== 0;
  const header = unstorableHeader("bmp", height, width, hasAlpha);

  const dataBytes = method === PLAIN || method === BIT_FIELDS
    ? height * 4 * Math.ceil(width * pixelBits / 32)
    : view.getUint32(34, true);
  if (view.getUint32(10, true) + dataBytes > view.byteLength) throw cutShort("bmp");
  return header;
}
