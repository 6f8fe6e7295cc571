import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import fc from "fast-check";
import {
  decodeImage,
  encodeJpeg,
  encodePng,
  resizeImage,
} from "../../../src/formats/image/image.ts";
import { readImageHeader } from "../../../src/formats/image/image_header.ts";
import { ShardlineError } from "../../../src/platform/errors.ts";
import { upTo } from "../../support/datasets.ts";
import { SEEDED } from "../../support/records.ts";
import {
  beforeEnd,
  changed,
  changes,
  gaps,
  joined,
  noise,
  samplePixel,
  SAMPLES,
} from "./image_files.ts";

const gradient = {
  data: Uint8Array.from({ length: 24 * 32 * 3 }, (_, i) => i % 96 + 50),
  shape: [24, 32, 3],
};
const png = encodePng(gradient);
const jpeg = encodeJpeg(gradient);
const FILES = [
  png,
  encodePng(noise([9, 7, 2], Uint16Array)),
  jpeg,
  ...SAMPLES.map(({ file }) => file),
];

test.each([["uint8", Uint8Array], ["uint16", Uint16Array]])(
  "PNG keeps all of %s",
  (dtype, Kind) => {
    const side = fc.integer({ min: 1, max: 40 });
    const images = fc.tuple(side, side, fc.integer({ min: 1, max: 4 })).chain((shape) => {
      const length = shape[0] * shape[1] * shape[2];
      const sample = fc.oneof(fc.constant(0), fc.nat(256 ** Kind.BYTES_PER_ELEMENT - 1));
      const samples = fc.array(sample, { minLength: length, maxLength: length });
      return samples.map((data) => ({ data: Kind.from(data), shape }));
    });
    fc.assert(
      fc.property(images, (image) => {
        expect(decodeImage(encodePng(image), { dtype })).toEqual(image);
      }),
      SEEDED,
    );
  },
);

test("JPEG comes back close to its pixels", () => {
  const { data, shape } = decodeImage(jpeg);
  expect(shape).toEqual(gradient.shape);
  expect(Math.max(...data.map((value, i) => Math.abs(value - gradient.data[i])))).toBeLessThan(5);
});

test("decoding converts between grey, colour and alpha", () => {
  const convert = (pixel, channels) => {
    const file = encodePng({ data: Uint8Array.from(pixel), shape: [1, 1, pixel.length] });
    return [...decodeImage(file, { channels }).data];
  };
  expect(convert([7], 3)).toEqual([7, 7, 7]);
  expect(convert([7, 9], 4)).toEqual([7, 7, 7, 9]);
  expect(convert([1, 2, 3], 4)).toEqual([1, 2, 3, 255]);
  expect(convert([255, 0, 0, 10], 1)).toEqual([76]);
});

test("narrowing keeps the high byte, and widening fills the range", () => {
  const deep = encodePng({ data: Uint16Array.of(0, 255, 256, 65535), shape: [2, 2, 1] });
  expect([deep, png].map((file) => readImageHeader(file).bitDepth)).toEqual([16, 8]);
  expect([...decodeImage(deep, { dtype: "uint16" }).data]).toEqual([0, 255, 256, 65535]);
  expect([...decodeImage(deep).data]).toEqual([0, 0, 1, 255]);
  expect(decodeImage(png, { dtype: "uint16" }).data)
    .toEqual(Uint16Array.from(gradient.data, (sample) => 257 * sample));
});

test.each(SAMPLES)("$format with $channels channels is decoded", ({ file, tolerance, ...kind }) => {
  const storable = kind.format === "jpeg";
  expect(readImageHeader(file)).toEqual({ ...kind, height: 3, width: 5, bitDepth: 8, storable });
  const { data, shape } = decodeImage(file);
  const expected = upTo(15).flatMap((i) =>
    samplePixel(Math.floor(i / 5), i % 5).slice(0, kind.channels)
  );
  expect(shape).toEqual([3, 5, kind.channels]);
  expect(gaps(expected, data).most).toBeLessThanOrEqual(tolerance);
});

test("a lower JPEG quality gives a smaller file, and the default is 95", () => {
  expect(encodeJpeg(gradient, { quality: 95 })).toEqual(jpeg);
  expect(encodeJpeg(gradient, { quality: 20 }).length).toBeLessThan(jpeg.length);
});

test("inputs may be views and are not modified, and results stay valid after later calls", () => {
  const { data, shape } = noise([5, 4, 3], Uint16Array);
  const view = Uint16Array.of(9, ...data, 9).subarray(1, -1);
  const file = encodePng({ data: view, shape });
  const decoded = decodeImage(joined("x", file).subarray(1), { dtype: "uint16" });
  const resized = resizeImage(decoded, { height: 5 });
  encodePng(noise([700, 700, 4]));
  const again = decodeImage(file, { dtype: "uint16" });
  for (const found of [view, decoded.data, resized.data, again.data]) expect(found).toEqual(data);
  expect(encodePng({ ...gradient, data: Uint8ClampedArray.from(gradient.data) })).toEqual(png);
});

test.each([
  ["takes a file's bytes in a Uint8Array, but got the string", () => decodeImage("a.png")],
  ["channels must be one of 1, 2, 3, 4, but is 0", () => decodeImage(png, { channels: 0 })],
  ['dtype must be one of "uint8", "uint16"', () => decodeImage(png, { dtype: "float32" })],
  ["takes an object of options, but got 3", () => decodeImage(png, 3)],
  ["the image file is empty", () => decodeImage(new Uint8Array())],
  ["but found a TIFF", () => decodeImage(joined("II*\0"))],
  ["but got a Uint8Array", () => encodePng(png)],
  ["but data is a Float32Array", () => encodePng(noise([1, 1, 1], Float32Array))],
  ["with 1 to 4 channels, but got [1, 1, 5]", () => encodePng(noise([1, 1, 5]))],
  ["but got [-24, -32, 3]", () => encodePng({ ...gradient, shape: [-24, -32, 3] })],
  ["cannot have shape [24, 32, 1]", () => encodePng({ ...gradient, shape: [24, 32, 1] })],
  ["but data is a Uint16Array", () => encodeJpeg(noise([1, 1, 1], Uint16Array))],
  ["JPEG holds 1 or 3 channels", () => encodeJpeg(noise([1, 1, 4]))],
  ["at most 65,500 pixels", () => encodeJpeg(noise([1, 65_501, 1]))],
  ["from 1 to 100, but is 0.9", () => encodeJpeg(gradient, { quality: 0.9 })],
])("a bad argument is refused: %s", (message, call) => {
  expect(call).toThrow(message);
  expect(call).toThrow(ShardlineError);
});

test("a file that is truncated anywhere is refused without decoding", () => {
  for (const file of FILES) {
    // A GIF's last byte follows its frame, which is complete without it.
    const needed = file.length - (readImageHeader(file).format === "gif" ? 1 : 0);
    for (let length = 0; length < needed; length++) {
      expect(() => readImageHeader(file.subarray(0, length))).toThrow(
        /empty|cut short|expected a PNG/,
      );
    }
  }
});

test("padding after a JPEG's end and junk before it are accepted", () => {
  const padded = Buffer.concat([jpeg, Buffer.alloc(100)]);
  const junk = beforeEnd(jpeg, "junk");
  for (const file of [padded, junk]) expect(decodeImage(file)).toEqual(decodeImage(jpeg));
});

test("a stray marker in a JPEG is found wherever it lies", () => {
  for (const length of [...upTo(130), ...upTo(400).map((i) => 16_000 + i)]) {
    const junk = Buffer.alloc(length, 7);
    expect(readImageHeader(beforeEnd(jpeg, junk)).storable).toBe(true);
    expect(() => readImageHeader(beforeEnd(jpeg, joined(junk, [0xff, 0x55]))))
      .toThrow("has a stray marker");
  }
});

test("a JPEG of endless scans is refused without decoding", () => {
  const scan = [0xff, 0xda, 0, 8, 1, 1, 0, 1, 63, 0];
  expect(() => readImageHeader(beforeEnd(jpeg, upTo(500).flatMap(() => scan))))
    .toThrow("has over 500 scans");
});

test("a header that claims too many pixels is refused before anything is allocated", () => {
  const huge = Buffer.from(png);
  huge.writeUInt32BE(60_000, 16);
  huge.writeUInt32BE(70_000, 20);
  expect(() => decodeImage(huge)).toThrow(
    "60000 pixels wide and 70000 high, and the limit is 200,000,000",
  );
});

test.each(FILES.map((file) => [readImageHeader(file).format, file]))(
  "a damaged %s gives an error or pixels, and the codec still works afterwards",
  (_, file) => {
    fc.assert(
      fc.property(changes, (changes) => {
        const bytes = changed(file, changes);
        try {
          const { data, shape } = decodeImage(bytes, { applyOrientation: true });
          const { height, width } = readImageHeader(bytes);
          return data.length === height * width * shape[2];
        } catch (error) {
          return error instanceof ShardlineError;
        }
      }),
      { ...SEEDED, numRuns: 500 },
    );
    expect(decodeImage(png)).toEqual(gradient);
  },
);
