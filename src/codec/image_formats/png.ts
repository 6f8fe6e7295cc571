// https://www.w3.org/TR/png-3/#5Chunk-layout

import { checkPixelCount, cutShort, damagedHeader, type ImageHeader } from "./header.ts";

const [IHDR, IEND, TRNS] = [0x49484452, 0x49454e44, 0x74524e53];
const CHANNELS: Record<number, number> = { 0: 1, 2: 3, 3: 3, 4: 2, 6: 4 };
const PALETTE = 3;
const LIBPNG_MAX_SIDE = 1_000_000;

export function readPng(view: DataView): ImageHeader {
  if (view.byteLength < 33) throw cutShort("png");
  let channels = CHANNELS[view.getUint8(25)];
  if (view.getUint32(12) !== IHDR || channels === undefined) throw damagedHeader("png");
  const [width, height] = [view.getUint32(16), view.getUint32(20)];
  checkPixelCount(height, width);
  const bitDepth = view.getUint8(24) === 16 ? 16 : 8;
  const storable = Math.max(height, width) <= LIBPNG_MAX_SIDE;
  for (let at = 8; at + 12 <= view.byteLength; at += 12 + view.getUint32(at)) {
    const type = view.getUint32(at + 4);
    // As in TensorFlow, a transparent grey or colour shows only where alpha is asked for.
    if (type === TRNS && view.getUint8(25) === PALETTE) channels = 4;
    if (type === IEND) return { format: "png", height, width, channels, bitDepth, storable };
  }
  throw cutShort("png");
}
