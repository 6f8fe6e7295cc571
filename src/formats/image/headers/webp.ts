// RFC 9649. The first chunk is a lossy image, a lossless one, or the header of an extended file.

import { cutShort, damagedHeader, type ImageHeader, unstorableHeader } from "./header.ts";

const [LOSSY, LOSSLESS, EXTENDED] = [0x56503820, 0x5650384c, 0x56503858];

export function readWebp(view: DataView): ImageHeader {
  const word = (at: number): number => view.getUint32(at, true);
  if (view.byteLength < Math.max(25, 8 + word(4))) throw cutShort("webp");
  const chunk = view.getUint32(12);
  if (chunk === LOSSLESS) {
    const bits = word(21);
    const [height, width] = [1 + (bits >> 14 & 0x3fff), 1 + (bits & 0x3fff)];
    return unstorableHeader("webp", height, width, (bits >> 28 & 1) === 1);
  }
  if (view.byteLength < 30 || (chunk !== LOSSY && chunk !== EXTENDED)) throw damagedHeader("webp");
  return chunk === LOSSY
    ? unstorableHeader("webp", word(26) >> 16 & 0x3fff, word(26) & 0x3fff, false)
    : unstorableHeader("webp", 1 + (word(26) >>> 8), 1 + (word(23) >>> 8), (word(20) & 0x10) !== 0);
}
