import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { decodeImage, encodeJpeg, encodePng, resizeImage } from "../../src/formats/image/image.ts";
import { readImageHeader } from "../../src/formats/image/image_header.ts";
import { features } from "../../src/mod.ts";
import { beforeEnd, gaps, joined, jpegWithExif, noise } from "../formats/image/image_files.ts";
import { base64 } from "../support/compressed.ts";
import { upTo } from "../support/datasets.ts";
import { roundTrip } from "../support/records.ts";
import { filesBelow, hasShared, SHARED } from "../support/scratch.ts";
import { askPython, askTfds } from "./python.ts";

const KINDS = { uint8: Uint8Array, uint16: Uint16Array, float32: Float32Array };
const text = (data) =>
  Buffer.from(data.buffer, data.byteOffset, data.byteLength).toString("base64");

/** Calls a function of images.py. */
function ask(question, ...args) {
  return JSON.parse(
    JSON.stringify(askPython("images.py", question, ...args)),
    (_, value) =>
      value?.dtype
        ? {
          data: new KINDS[value.dtype](Uint8Array.from(base64(value.data)).buffer),
          shape: value.shape,
        }
        : value,
  );
}

const tensorFlowDecodes = (cases) =>
  ask(
    "decode",
    cases.map(({ file, channels = 0, dtype = "uint8" }) => [text(file), channels, dtype]),
  );

const corpus = (folder) =>
  filesBelow(join(SHARED, "corpus", folder)).filter((path) => /\.(png|jpg)$/.test(path));

/** For each file, how far a stored and decoded sample is from TensorFlow's: at most and on average. */
async function differences(folder, channels, accept = () => true) {
  const paths = corpus(folder).filter((path) => accept(readFileSync(path)));
  expect(paths.length).toBeGreaterThan(10);
  const feature = features.image({ shape: [null, null, channels] });
  const found = [];
  for (const [i, expected] of askTfds("decode_images", paths, channels).entries()) {
    const { data, shape } = await roundTrip(feature, readFileSync(paths[i]));
    expect(shape).toEqual(expected.shape);
    found.push({ name: basename(paths[i]), ...gaps(base64(expected.data), data) });
  }
  return found;
}

test.skipIf(!hasShared).each([3, 4])(
  "PngSuite decodes to TensorFlow's pixels in %d channels",
  async (channels) => {
    // Where it adds alpha to samples of fewer than 8 bits, TensorFlow makes it nearly transparent.
    const accept = (file) => channels === 3 || file[24] >= 8;
    expect((await differences("png", channels, accept)).filter(({ most }) => most > 0)).toEqual([]);
  },
);

test.skipIf(!hasShared)(
  "progressive, grey, CMYK and odd JPEGs decode to TensorFlow's pixels within rounding",
  async () => {
    expect((await differences("jpeg", 3)).filter(({ most, mean }) => most > 4 || mean > 0.5))
      .toEqual([]);
  },
);

test.skipIf(!hasShared)("decodeImage gives TensorFlow's pixels for PngSuite, in both types", () => {
  const cases = corpus("png").flatMap((path) => {
    const file = readFileSync(path);
    // TensorFlow weighs colour into grey in linear light if the file states a gamma.
    const isLinear = (file[25] & 2) !== 0 && /gAMA|cHRM|sRGB/.test(file.toString("latin1"));
    const choices = [undefined, 3, ...isLinear ? [] : [1], ...file[24] >= 8 ? [4] : []];
    return choices.flatMap((channels) =>
      ["uint8", "uint16"].map((dtype) => ({ name: basename(path), file, channels, dtype }))
    );
  });
  expect(cases.length).toBeGreaterThan(500);
  const expected = tensorFlowDecodes(cases);
  const wrong = cases.filter(({ file, channels, dtype }, i) =>
    !Bun.deepEquals(decodeImage(file, { channels, dtype }), expected[i])
  );
  expect(wrong.map(({ name, channels, dtype }) => `${name} ${channels} ${dtype}`)).toEqual([]);
});

test.skipIf(!hasShared)("decodeImage gives TensorFlow's pixels for JPEGs, within rounding", () => {
  const cases = corpus("jpeg").map((path) => ({ file: readFileSync(path) }));
  expect(cases.length).toBeGreaterThan(10);
  for (const [i, expected] of tensorFlowDecodes(cases).entries()) {
    const { data, shape } = decodeImage(cases[i].file);
    expect(shape).toEqual(expected.shape);
    expect(gaps(data, expected.data).most).toBeLessThanOrEqual(4);
  }
});

test("TensorFlow reads our PNGs exactly, and makes the same grey of them", () => {
  const cases = ["uint8", "uint16"].flatMap((dtype) =>
    [1, 2, 3, 4].map((count) => noise([19, 23, count], KINDS[dtype]))
      .map((image) => ({ image, dtype, file: encodePng(image) }))
  );
  const greys = cases.flatMap(({ file }) =>
    ["uint8", "uint16"].map((dtype) => ({ file, dtype, channels: 1 }))
  );
  expect(tensorFlowDecodes([...cases, ...greys])).toEqual([
    ...cases.map(({ image }) => image),
    ...greys.map(({ file, ...options }) => decodeImage(file, options)),
  ]);
});

test("TensorFlow and we can decode every flawed JPEG that counts as storable", () => {
  const jpeg = encodeJpeg(noise([40, 48, 3]));
  const harmless = [
    encodeJpeg(noise([9, 9, 1]), { quality: 1 }),
    encodeJpeg(noise([1, 65_500, 3]), { quality: 50 }),
    jpegWithExif(jpeg, Buffer.alloc(40, 0xff)),
    joined(jpeg, [0xff, 0x55], "after the end"),
    joined(jpeg.subarray(0, 20), "between segments", jpeg.subarray(20)),
    beforeEnd(jpeg, "junk".repeat(9)),
  ];
  const doubtful = [
    jpeg.subarray(0, -2),
    jpeg.subarray(0, jpeg.length / 2),
    ...upTo(256).map((code) => beforeEnd(jpeg, joined("junk", [0xff, code], "junk"))),
  ];
  const kept = [...harmless, ...doubtful].filter((file) => {
    try {
      return readImageHeader(file).storable;
    } catch {
      return false;
    }
  });
  expect(kept.slice(0, harmless.length)).toEqual(harmless);
  expect(tensorFlowDecodes(kept.map((file) => ({ file }))).map((pixels) => pixels?.shape))
    .toEqual(kept.map((file) => decodeImage(file).shape));
});

test("GIF, BMP, WebP and every orientation decode as in Pillow", () => {
  const files = ask("pillow_files");
  expect(files.length).toBeGreaterThan(30);
  for (const { name, file, pixels } of files) {
    const { data, shape } = decodeImage(base64(file), { applyOrientation: true });
    const excess = gaps(data, pixels.data).most - (name.startsWith("JPEG") ? 4 : 0);
    expect([name, shape, Math.max(0, excess)]).toEqual([name, pixels.shape, 0]);
  }
});

test("resizeImage gives the pixels of tf.image.resize with antialiasing", () => {
  const cases = ["bilinear", "nearest", "area", "bicubic", "lanczos3"].flatMap((method) =>
    Object.keys(KINDS).flatMap((dtype) =>
      [[7, 9], [61, 83], [11, 101], [1, 1], [24, 17]].map((size, i) => (
        { method, dtype, size, image: noise([24, 37, 1 + i % 4], KINDS[dtype]) }
      ))
    )
  );
  const expected = ask(
    "resize",
    cases.map((
      { image, dtype, size, method },
    ) => [{ ...image, data: text(image.data), dtype }, size, method]),
  );
  for (const [i, { image, dtype, size: [height, width], method }] of cases.entries()) {
    const { data, shape } = resizeImage(image, { height, width, method });
    const top = { uint8: 255, uint16: 65535 }[dtype];
    const clipped = expected[i].data.map((value) =>
      top ? Math.min(top, Math.max(0, value)) : value
    );
    expect(shape).toEqual(expected[i].shape);
    // Rounding, and the precision of floats
    expect(gaps(data, clipped).most, `${method} ${dtype} ${shape}`)
      .toBeLessThan(top ? 0.5 + 2e-5 * top : 4e-5);
  }
});
