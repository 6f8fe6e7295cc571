import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import fc from "fast-check";
import {
  decodeImage,
  encodeJpeg,
  encodePng,
  resizeImage,
} from "../../../src/formats/image/image.ts";
import { viewImage } from "../../../src/formats/image/image_view.ts";
import { SEEDED } from "../../support/records.ts";
import { changed, changes, noise, outcome, SAMPLES } from "./image_files.ts";

const side = fc.integer({ min: 1, max: 70 });
const files = fc.oneof(
  fc.tuple(side, side, fc.integer({ min: 1, max: 4 }), fc.constantFrom(Uint8Array, Uint16Array))
    .map(([height, width, channels, Kind]) => encodePng(noise([height, width, channels], Kind))),
  fc.tuple(side, side, fc.constantFrom(1, 3), fc.constantFrom(50, 95))
    .map(([height, width, count, quality]) =>
      encodeJpeg(noise([height, width, count]), { quality })
    ),
  fc.constantFrom(...SAMPLES.map(({ file }) => file)),
);
const method = fc.constantFrom(undefined, "bilinear", "nearest", "area", "bicubic", "lanczos3");
const options = fc.record({
  channels: fc.constantFrom(1, 2, 3, 4),
  dtype: fc.constantFrom("uint8", "uint16"),
  resize: fc.oneof(
    fc.record({ height: side, width: side, method }),
    fc.record({ height: side, method }),
    fc.record({ width: side, method }),
  ),
}, { requiredKeys: [] });

function inTwoCalls(file, { resize, ...rest }) {
  const pixels = decodeImage(file, rest);
  return resize ? resizeImage(pixels, resize) : pixels;
}

function expectSame(file, options) {
  const expected = outcome(() => inTwoCalls(file, options));
  expect(outcome(() => viewImage(file, options))).toEqual(expected);
  return expected;
}

test("a view holds what decoding and then resizing give", () => {
  fc.assert(
    fc.property(files, options, (file, options) => {
      expect(expectSame(file, options).shape).toHaveLength(3);
    }),
    { ...SEEDED, numRuns: 300 },
  );
});

test("a damaged file gives the same pixels or the same error", () => {
  fc.assert(
    fc.property(files, changes, options, (file, changes, options) => {
      expectSame(changed(file, changes), options);
    }),
    SEEDED,
  );
});

test("too many pixels, before or after resizing, give the same error", () => {
  const png = encodePng(noise([2, 2, 1]));
  const huge = Buffer.from(png).fill(1, 16, 24);
  const limit = "the limit is 200,000,000 pixels";
  expect(expectSame(huge, { resize: { width: 2 } })).toContain(limit);
  expect(expectSame(png, { resize: { width: 20_000 } })).toContain(limit);
});
