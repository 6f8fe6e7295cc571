// https://www.w3.org/Graphics/GIF/spec-gif89a.txt

import {
  checkPixelCount,
  cutShort,
  damagedHeader,
  type ImageHeader,
  unstorableHeader,
} from "./header.ts";

const [EXTENSION, GRAPHIC_CONTROL, FRAME] = [0x21, 0xf9, 0x2c];

const paletteBytes = (flags: number): number => flags & 0x80 ? 6 << (flags & 7) : 0;

/** Reads to the end of the first frame, which is the only one that is decoded. */
export function readGif(file: Uint8Array, view: DataView): ImageHeader {
  function afterBlocks(at: number): number {
    while (at < file.length && file[at] !== 0) at += 1 + file[at]!;
    if (at >= file.length) throw cutShort("gif");
    return at + 1;
  }

  let at = 13 + paletteBytes(file[10] ?? 0);
  let hasAlpha = false;
  for (; file[at] === EXTENSION; at = afterBlocks(at + 2)) {
    if (file[at + 1] === GRAPHIC_CONTROL) hasAlpha = ((file[at + 3] ?? 0) & 1) === 1;
  }
  if (at + 10 > file.length) throw cutShort("gif");
  if (file[at] !== FRAME) throw damagedHeader("gif");
  checkPixelCount(view.getUint16(at + 7, true), view.getUint16(at + 5, true));
  afterBlocks(at + 11 + paletteBytes(file[at + 9]!));
  return unstorableHeader("gif", view.getUint16(8, true), view.getUint16(6, true), hasAlpha);
}
