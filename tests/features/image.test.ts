import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { truncateSync } from "node:fs";
import { join } from "node:path";
import { encodeImage } from "../../src/codec/image.ts";
import { features } from "../../src/mod.ts";
import { FileHandle } from "../../src/store/file_handle.ts";
import { encodeAll, roundTrip } from "../support/records.ts";
import { scratchFolders } from "../support/scratch.ts";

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

test("a file that fits is stored byte for byte", async () => {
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

test("a bad image file is named with its fault", async () => {
  const folder = scratch({ empty: "", half: jpeg.subarray(0, -9), gif: "GIF89a", huge: "", png });
  truncateSync(join(folder, "huge"), 2 ** 31);
  const refusal = (name, declared = feature) =>
    expect(roundTrip(declared, join(folder, name))).rejects;
  await refusal("empty").toThrow("empty: the image file is empty");
  await refusal("half").toThrow("half: the JPEG is cut short");
  await refusal("gif").toThrow("gif: expected a PNG or a JPEG, but found a GIF");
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
