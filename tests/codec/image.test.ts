import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import fc from "fast-check";
import { ShardlineError } from "../../src/base/errors.ts";
import { decodeImage, encodeImage } from "../../src/codec/image.ts";
import { readImageHeader } from "../../src/codec/image_header.ts";
import { SEEDED } from "../support/records.ts";

const gradient = {
  data: Uint8Array.from({ length: 24 * 32 * 3 }, (_, i) => i % 96 + 50),
  shape: [24, 32, 3],
};
const png = encodeImage(gradient, "png").slice();
const jpeg = encodeImage(gradient, "jpeg").slice();

test("PNG keeps every pixel", () => {
  const side = fc.integer({ min: 1, max: 40 });
  const images = fc.tuple(side, side, fc.integer({ min: 1, max: 4 })).chain((shape) => {
    const length = shape[0] * shape[1] * shape[2];
    const sample = fc.oneof(fc.constant(0), fc.nat(255));
    const samples = fc.array(sample, { minLength: length, maxLength: length });
    return samples.map((data) => ({ data: Uint8Array.from(data), shape }));
  });
  fc.assert(
    fc.property(images, (image) => {
      expect(decodeImage(encodeImage(image, "png").slice())).toEqual(image);
    }),
    SEEDED,
  );
});

test("JPEG comes back close to its pixels", () => {
  const { data, shape } = decodeImage(jpeg);
  expect(shape).toEqual(gradient.shape);
  expect(Math.max(...data.map((value, i) => Math.abs(value - gradient.data[i])))).toBeLessThan(5);
});

test("decoding converts between grey, colour and alpha", () => {
  const convert = (pixel, channels) => {
    const file = encodeImage({ data: Uint8Array.from(pixel), shape: [1, 1, pixel.length] }, "png");
    return [...decodeImage(file.slice(), { channels }).data];
  };
  expect(convert([7], 3)).toEqual([7, 7, 7]);
  expect(convert([7, 9], 4)).toEqual([7, 7, 7, 9]);
  expect(convert([1, 2, 3], 4)).toEqual([1, 2, 3, 255]);
  expect(convert([255, 0, 0, 10], 1)).toEqual([76]);
});

test("a file that is cut short anywhere is refused without decoding", () => {
  for (const file of [png, jpeg]) {
    for (let length = 0; length < file.length; length++) {
      expect(() => readImageHeader(file.subarray(0, length))).toThrow(
        /empty|cut short|expected a PNG/,
      );
    }
  }
});

test("padding after a JPEG's end and junk before it are accepted", () => {
  const padded = Buffer.concat([jpeg, Buffer.alloc(100)]);
  const junk = Buffer.concat([jpeg.subarray(0, -2), Buffer.from("junk"), jpeg.subarray(-2)]);
  for (const file of [padded, junk]) expect(decodeImage(file)).toEqual(decodeImage(jpeg));
});

test("a header that claims too many pixels is refused before anything is allocated", () => {
  const huge = Buffer.from(png);
  huge.writeUInt32BE(60_000, 16);
  huge.writeUInt32BE(70_000, 20);
  expect(() => decodeImage(huge)).toThrow(
    "60000 pixels wide and 70000 high, and the limit is 200,000,000",
  );
});

test("damaged files give an error or pixels, and the codec still works afterwards", () => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 3 });
  fc.assert(
    fc.property(fc.constantFrom(png, jpeg), damage, (file, changes) => {
      const bytes = file.slice();
      for (const [at, value] of changes) bytes[at % bytes.length] = value;
      try {
        const { data, shape } = decodeImage(bytes);
        return data.length === shape[0] * shape[1] * shape[2];
      } catch (error) {
        return error instanceof ShardlineError;
      }
    }),
    { ...SEEDED, numRuns: 500 },
  );
  expect(decodeImage(png)).toEqual(gradient);
});
