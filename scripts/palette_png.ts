// A PNG with a palette, in which a picture of text and flat colours takes a third of the room.

import { Buffer } from "node:buffer";
import { crc32, deflateSync } from "node:zlib";
import type { Pixels } from "../src/mod.ts";

const COLOURS = 256;

function words(...numbers: number[]): Buffer {
  const bytes = Buffer.alloc(4 * numbers.length);
  numbers.forEach((number, i) => bytes.writeUInt32BE(number, 4 * i));
  return bytes;
}

function chunk(type: string, data: Uint8Array): Buffer {
  const body = Buffer.concat([Buffer.from(type), data]);
  return Buffer.concat([words(data.length), body, words(crc32(body))]);
}

const channelsOf = (colour: number): number[] => [16, 8, 0].map((shift) => colour >> shift & 255);

/** Takes three channels. The commonest colours are kept, and each other becomes the nearest. */
export function encodePalettePng({ shape: [height, width], data }: Pixels): Uint8Array {
  const bytes = Buffer.from(data);
  const colours = Array.from({ length: height * width }, (_, i) => bytes.readUIntBE(3 * i, 3));
  const byUse = [...Map.groupBy(colours, (colour) => colour)]
    .sort(([, a], [, b]) => b.length - a.length).map(([colour]) => colour);
  const palette = byUse.slice(0, COLOURS).map(channelsOf);
  const nearest = new Map(byUse.map((colour) => {
    const own = channelsOf(colour);
    const distances = palette.map((other) => Math.hypot(...other.map((part, i) => part - own[i]!)));
    return [colour, distances.indexOf(Math.min(...distances))];
  }));
  // Each row starts with its filter, which is 0 for none.
  const rows = new Uint8Array(height * (width + 1));
  colours.forEach((colour, i) => rows[i + Math.floor(i / width) + 1] = nearest.get(colour)!);
  return Buffer.concat([
    Buffer.from("\x89PNG\r\n\x1a\n", "latin1"),
    chunk("IHDR", Buffer.concat([words(width, height), Uint8Array.of(8, 3, 0, 0, 0)])),
    chunk("PLTE", Uint8Array.from(palette.flat())),
    chunk("IDAT", deflateSync(rows, { level: 9 })),
    chunk("IEND", new Uint8Array()),
  ]);
}
