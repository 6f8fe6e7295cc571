import { expect, test } from "bun:test";
import fc from "fast-check";
import { resizeImage } from "../../../src/formats/image/image.ts";
import { SEEDED } from "../../support/records.ts";
import { gaps, noise } from "./image_files.ts";

const METHODS = ["bilinear", "nearest", "area", "bicubic", "lanczos3"];
const side = fc.integer({ min: 1, max: 30 });
const shapes = fc.tuple(side, side, fc.integer({ min: 1, max: 4 }));
const kinds = fc.constantFrom(Uint8Array, Uint16Array, Float32Array);

function resizeRow(samples, width, method, Kind = Uint8Array) {
  const row = { data: Kind.from(samples), shape: [1, samples.length, 1] };
  return [...resizeImage(row, { height: 1, width, method }).data];
}

test("pixel centres are at halves, and shrinking is antialiased", () => {
  expect(resizeRow([0, 100], 4)).toEqual([0, 25, 75, 100]);
  expect(resizeRow([0, 0, 70, 70], 2)).toEqual([10, 60]);
  expect(resizeRow([0, 30, 90], 2, "area")).toEqual([10, 70]);
  expect(resizeRow([1, 2, 3, 4, 5, 6], 2, "nearest")).toEqual([2, 5]);
});

test("overshoot is clipped for integers, and kept for floats", () => {
  const edge = [0, 0, 255, 255];
  const floats = resizeRow(edge, 8, "lanczos3", Float32Array);
  expect([Math.min(...floats) < -10, Math.max(...floats) > 265]).toEqual([true, true]);
  expect(resizeRow(edge, 8, "lanczos3"))
    .toEqual(floats.map((value) => Math.min(255, Math.max(0, Math.round(value)))));
});

test.each(["bilinear", "area"])("%s spreads a NaN only to pixels that it touches", (method) => {
  const found = resizeRow([NaN, 1, 1, 1, 1, 1, 1, 1], 4, method, Float32Array);
  expect(found).toEqual([NaN, 1, 1, 1]);
});

test.each(METHODS)("%s keeps the type, a flat colour, and an image of the same size", (method) => {
  fc.assert(
    fc.property(shapes, kinds, side, side, (shape, Kind, height, width) => {
      const image = noise(shape, Kind);
      expect(resizeImage(image, { height: shape[0], method })).toEqual(image);
      const colourAt = (_, at) => image.data[at % shape[2]];
      const flat = { data: image.data.map(colourAt), shape };
      const { data, shape: found } = resizeImage(flat, { height, width, method });
      expect([data.constructor, found]).toEqual([Kind, [height, width, shape[2]]]);
      expect(data.length).toBe(height * width * shape[2]);
      expect(gaps(data, data.map(colourAt)).most).toBeLessThan(1e-5);
    }),
    SEEDED,
  );
});

test("nearest creates no new pixel values", () => {
  const pixelsOf = ({ data, shape: [height, width, n] }) =>
    Array.from({ length: height * width }, (_, i) => data.subarray(n * i, n * i + n).join());
  fc.assert(
    fc.property(shapes, kinds, side, side, (shape, Kind, height, width) => {
      const image = noise(shape, Kind);
      const known = new Set(pixelsOf(image));
      const found = pixelsOf(resizeImage(image, { height, width, method: "nearest" }));
      expect(found.filter((pixel) => !known.has(pixel))).toEqual([]);
    }),
    SEEDED,
  );
});

test("resizing a long row to a long column allocates no square intermediate image", () => {
  const row = { data: new Uint8Array(300_000).fill(9), shape: [1, 300_000, 1] };
  expect(resizeImage(row, { height: 300_000, width: 1 }).data).toEqual(row.data);
});

test("one side determines the other, which is at least a pixel", () => {
  expect(resizeImage(noise([30, 40, 3]), { height: 8 }).shape).toEqual([8, 11, 3]);
  expect(resizeImage(noise([30, 40, 3]), { width: 8 }).shape).toEqual([6, 8, 3]);
  expect(resizeImage(noise([1, 40, 1]), { width: 2 }).shape).toEqual([1, 2, 1]);
});

test.each([
  [{}, "needs a height, a width or both"],
  [undefined, "takes an object of options"],
  [{ height: 0 }, "height must be a whole number of at least 1"],
  [{ width: 1.5 }, "width must be a whole number"],
  [{ size: 3 }, 'has no option "size"'],
  [{ width: 2, method: "cubic" }, 'method must be one of "bilinear"'],
  [{ width: 2 ** 32 + 1, height: 1 }, "the limit is 200,000,000 pixels"],
])("the options %j are refused", (options, message) => {
  expect(() => resizeImage(noise([2, 2, 1]), options)).toThrow(message);
});
