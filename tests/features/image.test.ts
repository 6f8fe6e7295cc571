import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { readFileSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { crc32, deflateSync } from "node:zlib";
import { decodeImage, encodeImage, encodePng } from "../../src/formats/image/image.ts";
import { decodeMask, features, resizeImage } from "../../src/mod.ts";
import { featureToJson } from "../../src/outputs/tfds/features_json.ts";
import { FileHandle } from "../../src/storage/file_handle.ts";
import { exifWith, joined, jpegWithExif, noise, SAMPLES } from "../formats/image/image_files.ts";
import { encodeAll, roundTrip } from "../support/records.ts";
import { hasShared, scratchFolders, SHARED } from "../support/scratch.ts";

const scratch = scratchFolders();
const grey = { data: Uint8Array.of(0, 50, 100, 150, 200, 250), shape: [2, 3, 1] };
const [png, jpeg] = ["png", "jpeg"].map((format) => encodeImage(grey, format).slice());
const feature = features.image({ shape: [2, null, 1] });

const stored = async (x, value) => Buffer.from((await encodeAll({ x }, [{ x: value }]))[0]);

test("an image may be pixels, encoded bytes, a path or a handle", async () => {
  const path = join(scratch({ "really a png.jpg": png }), "really a png.jpg");
  for (const value of [grey, { ...grey, shape: [2, 3] }, png, path, new FileHandle(path)]) {
    expect(await roundTrip(feature, value)).toEqual(grey);
  }
});

test("a file that matches the feature is stored byte for byte", async () => {
  expect((await stored(feature, jpeg)).includes(jpeg)).toBe(true);
});

test("a file with other channels or another format is converted", async () => {
  expect((await roundTrip(features.image(), png)).data.slice(3, 6)).toEqual(
    Uint8Array.of(50, 50, 50),
  );
  const only = (encodingFormat) => features.image({ shape: [2, 3, 1], encodingFormat });
  expect((await stored(only("png"), jpeg)).includes("IHDR")).toBe(true);
  expect((await stored(only("jpeg"), png)).includes("JFIF")).toBe(true);
});

test("a bad image file is reported with its name and the reason", async () => {
  const folder = scratch({
    empty: "",
    half: jpeg.subarray(0, -9),
    gif: "GIF89a",
    huge: "",
    png,
    flipped: png.with(45, ~png[45]),
  });
  truncateSync(join(folder, "huge"), 2 ** 31);
  const refusal = (name, declared = feature) =>
    expect(roundTrip(declared, join(folder, name))).rejects;
  await refusal("empty").toThrow("empty: the image file is empty");
  await refusal("half").toThrow("half: the JPEG is cut short");
  await refusal("gif").toThrow("gif: the GIF is cut short");
  await refusal("flipped").toThrow("flipped: the PNG is damaged: a checksum is wrong");
  await refusal("absent").toThrow("absent: there is no such file");
  await refusal("huge").toThrow(
    "it needs at least 2 GiB, and the limit for one example is 1.5 GiB",
  );
  await refusal("png", features.image({ shape: [3, 2, 1] })).toThrow(
    "expected shape [3, 2, 1], but found [2, 3, 1]",
  );
});

test("pixels must match their shape and the limit", async () => {
  const { data } = grey;
  await expect(roundTrip(feature, { data, shape: [2, 4, 1] })).rejects.toThrow(
    "6 bytes cannot have shape [2, 4, 1]",
  );
  await expect(roundTrip(feature, { data, shape: [2, 2e8, 1] })).rejects.toThrow(
    "the limit is 200,000,000 pixels",
  );
});

const channelsOf = async (x, value) => (await roundTrip(x, value)).shape[2];

test("16-bit grey is exact as uint16, and keeps its high bytes as uint8", async () => {
  const deep = { data: Uint16Array.of(0, 256, 65535, 7), shape: [2, 2, 1] };
  const file = encodePng(deep);
  const as = (dtype) => features.image({ shape: [2, 2, 1], dtype });
  expect(await roundTrip(as("uint16"), file)).toEqual(deep);
  expect([...(await roundTrip(as("uint8"), file)).data]).toEqual([0, 1, 255, 0]);
  await expect(roundTrip(as("uint8"), deep)).rejects.toThrow("but found a Uint16Array");
  await expect(roundTrip(as("float32"), file)).rejects.toThrow("is given as { data: Float32Array");
});

test("a GIF, a BMP and a WebP image are stored as PNG", async () => {
  for (const { file } of SAMPLES.filter(({ format }) => format !== "jpeg")) {
    expect((await stored(features.image(), file)).includes("IHDR")).toBe(true);
  }
});

test("a variable number of channels is taken from the file", async () => {
  const any = features.image({ shape: [null, null, null] });
  expect([await channelsOf(any, png), await channelsOf(any, SAMPLES[0].file)]).toEqual([1, 3]);
});

/** One row of four pixels of two bits each: 0, 1, 2 and 3. */
function twoBitPng(palette) {
  const chunk = (type, body) => {
    const whole = joined(Buffer.alloc(4), type, body, Buffer.alloc(4));
    whole.writeUInt32BE(body.length);
    whole.writeUInt32BE(crc32(whole.subarray(4, -4)), whole.length - 4);
    return whole;
  };
  return joined(
    png.subarray(0, 8),
    chunk("IHDR", [0, 0, 0, 4, 0, 0, 0, 1, 2, palette ? 3 : 0, 0, 0, 0]),
    palette ? chunk("PLTE", palette) : [],
    chunk("IDAT", deflateSync(Uint8Array.of(0, 0b00011011))),
    chunk("IEND", []),
  );
}

test("a labelled image keeps class numbers, where an image has colours or brightness", async () => {
  const painted = twoBitPng([0, 0, 0, 128, 0, 0, 0, 128, 0, 9, 9, 9]);
  for (const dtype of ["uint8", "uint16"]) {
    for (const file of [painted, twoBitPng()]) {
      expect([...(await roundTrip(features.labeledImage({ dtype }), file)).data]).toEqual([
        0,
        1,
        2,
        3,
      ]);
    }
  }
  expect([...(await roundTrip(features.image(), painted)).data.slice(3, 6)]).toEqual([128, 0, 0]);
  const mask = features.labeledImage({ numClasses: 4 });
  const halved = (pixels) => roundTrip(mask, resizeImage(pixels, { width: 2, method: "nearest" }));
  expect([...(await halved(decodeMask(painted))).data]).toEqual([1, 3]);
  await expect(halved(decodeImage(painted))).rejects.toThrow("Decode it with decodeMask");
  const red = encodePng({ data: Uint8Array.of(128, 0, 0), shape: [1, 1, 3] });
  await expect(roundTrip(mask, red)).rejects.toThrow("it has colours, where classes are expected");
  const wide = encodePng({ data: Uint16Array.of(300), shape: [1, 1, 1] });
  await expect(roundTrip(mask, wide)).rejects.toThrow('the class 300. Declare dtype: "uint16"');
});

test("a box refers to the stored pixels of a JPEG with an EXIF rotation", async () => {
  const wide = encodeImage(noise([4, 8, 3]), "jpeg").slice();
  const tree = features.dict({ image: features.image({ shape: [4, 8, 3] }), box: features.bbox() });
  for (const exif of [exifWith(6), Buffer.from("garbled")]) {
    const { image, box } = await roundTrip(tree, {
      image: jpegWithExif(wide, exif),
      box: [0, 0.5, 1, 1],
    });
    expect([image, [...box.data]]).toEqual([decodeImage(wide), [0, 0.5, 1, 1]]);
  }
});

test.skipIf(!hasShared)("RGB, CMYK and a PNG named .jpg all read back as RGB", async () => {
  const renamed = join(scratch({ "a.jpg": png }), "a.jpg");
  const paths = [
    ...["rgb.jpg", "jpg-cmyk-1.jpg"].map((name) => join(SHARED, "corpus/jpeg", name)),
    renamed,
  ];
  const expected = paths.map((path) => decodeImage(readFileSync(path), { channels: 3 }));
  const feature = features.sequence(features.image());
  expect(await roundTrip(feature, paths)).toEqual(expected);
  expect(featureToJson(feature.spec.item).image.encodingFormat).toBeUndefined();
});
