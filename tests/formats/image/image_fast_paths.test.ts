// Small PNGs and baseline JPEGs have codecs of their own, which must agree with the general ones.

import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { constants, crc32, deflateSync, inflateSync } from "node:zlib";
import fc from "fast-check";
import { decodeImage, encodeJpeg, encodePng } from "../../../src/formats/image/image.ts";
import { SEEDED } from "../../support/records.ts";
import { changed, changes, gaps, joined, noise, outcome, pngChunk } from "./image_files.ts";

const side = fc.integer({ min: 1, max: 36 });

/** Filtered rows, with few enough values and long enough runs to get codes and matches. */
const smallPngs = fc.record({
  shape: fc.tuple(side, side, fc.integer({ min: 1, max: 4 })),
  filters: fc.array(fc.nat(4), { minLength: 1 }),
  values: fc.integer({ min: 1, max: 100 }),
  period: fc.oneof(side, fc.nat(4000).map((n) => n + 1)),
  strategy: fc.constantFrom(0, constants.Z_HUFFMAN_ONLY, constants.Z_RLE, constants.Z_FIXED),
}).map(({ shape: [height, width, channels], filters, values, period, strategy }) => {
  const length = 1 + width * channels;
  const rows = noise([height, length, 1]).data.map((_, at, all) =>
    at % length ? 37 * (all[at % period] % values) : filters[at / length % filters.length]
  );
  const header = [0, 0, 0, width, 0, 0, 0, height, 8, [0, 4, 2, 6][channels - 1], 0, 0, 0];
  return { header, stream: deflateSync(rows, { strategy }) };
});

/** An extra chunk sends the file to the general decoder. */
function decodeBothWays({ header, stream }) {
  return [[], [pngChunk("tEXt", "a\0b")]].map((further) => {
    const chunks = [pngChunk("IHDR", header), ...further, pngChunk("IDAT", stream)];
    const file = joined([0x89], "PNG\r\n\x1a\n", ...chunks, pngChunk("IEND", []));
    return outcome(() => decodeImage(file));
  });
}

test("zlib expands the output of our small PNG encoder to the original rows", () => {
  // Long and short runs of few values make matches of every length.
  const runs = fc.array(
    fc.tuple(fc.oneof(fc.nat(1), fc.nat(255)), fc.integer({ min: 1, max: 700 })),
    {
      minLength: 1,
    },
  );
  const sizes = fc.tuple(...[255, 4, 300].map((max) => fc.integer({ min: 1, max })));
  fc.assert(
    fc.property(sizes, runs, fc.boolean(), ([length, wanted, rows], runs, short) => {
      const channels = length % wanted === 0 ? wanted : 1;
      const height = Math.min(rows, Math.floor(4096 / (length + 1)));
      const pattern = runs.flatMap(([value, count]) =>
        Array(short ? 1 + count % 7 : count).fill(value)
      );
      const data = Uint8Array.from(
        { length: height * length },
        (_, i) => pattern[i % pattern.length],
      );
      const pixels = { data, shape: [height, length / channels, channels] };
      const png = Buffer.from(encodePng(pixels));
      const end = 41 + png.readUInt32BE(33);
      expect(png.readUInt32BE(end)).toBe(crc32(png.subarray(37, end)));
      const differences = data.map((sample, i) => sample - (data[i - length] ?? 0));
      const filtered = Array.from(
        { length: height },
        (_, y) => [2, ...differences.subarray(y * length, (y + 1) * length)],
      );
      expect(inflateSync(png.subarray(41, end))).toEqual(joined(...filtered));
      expect(decodeImage(png)).toEqual(pixels);
    }),
    { ...SEEDED, numRuns: 400 },
  );
});

test("a small PNG decodes to the same pixels as with the general decoder", () => {
  fc.assert(
    fc.property(smallPngs, (png) => {
      const [fast, general] = decodeBothWays(png);
      expect(general.shape).toHaveLength(3);
      expect(fast).toEqual(general);
    }),
    { ...SEEDED, numRuns: 500 },
  );
});

test("damage behind a correct checksum gives the general decoder's pixels or error", () => {
  fc.assert(
    fc.property(smallPngs, changes, ({ header, stream }, changes) => {
      const [fast, general] = decodeBothWays({ header, stream: changed(stream, changes) });
      expect(fast).toEqual(general);
    }),
    { ...SEEDED, numRuns: 1500 },
  );
});

/** Below a quality of 90, colour is subsampled. */
const jpegs = fc.tuple(side, side, fc.constantFrom(1, 3), fc.constantFrom(60, 89, 95, 100))
  .map(([height, width, channels, quality]) => {
    const { data, shape } = noise([height, width, channels]);
    return encodeJpeg({ data: data.map((value) => 64 + value / 2), shape }, { quality });
  });

/** The same file, marked as extended sequential, which only the general decoder takes. */
function extended(jpeg) {
  const copy = Buffer.from(jpeg);
  copy[copy.indexOf(Buffer.of(0xff, 0xc0)) + 1] = 0xc1;
  return copy;
}

test("a baseline JPEG decodes as with the general decoder, within rounding", () => {
  fc.assert(
    fc.property(jpegs, (jpeg) => {
      const [fast, general] = [decodeImage(jpeg), decodeImage(extended(jpeg))];
      expect(fast.shape).toEqual(general.shape);
      expect(gaps(fast.data, general.data).most).toBeLessThanOrEqual(4);
    }),
    { ...SEEDED, numRuns: 300 },
  );
});

test("junk and fill bytes before a JPEG's markers change no pixel", () => {
  const jpeg = encodeJpeg(noise([20, 30, 3]));
  const junk = joined("junk", [0xff, 0xff]);
  const file = joined(jpeg.subarray(0, 20), junk, jpeg.subarray(20, -2), junk, jpeg.subarray(-2));
  expect(decodeImage(file)).toEqual(decodeImage(jpeg));
});

test("a damaged baseline JPEG is refused only as the general decoder refuses it", () => {
  fc.assert(
    fc.property(jpegs, changes, (jpeg, changes) => {
      const [fast, general] = [jpeg, extended(jpeg)]
        .map((file) => outcome(() => decodeImage(changed(file, changes))));
      if (typeof fast === "string") expect(typeof general).toBe("string");
      else expect(fast.data.length).toBe(fast.shape.reduce((a, b) => a * b));
    }),
    { ...SEEDED, numRuns: 1000 },
  );
});
