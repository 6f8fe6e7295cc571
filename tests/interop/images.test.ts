import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { features } from "../../src/mod.ts";
import { roundTrip } from "../support/records.ts";
import { filesBelow, hasShared, SHARED } from "../support/scratch.ts";
import { askTfds } from "./judge.ts";

/** For each file, how far a stored and decoded sample is from TensorFlow's: at most and on average. */
async function differences(folder, channels, accept = () => true) {
  const paths = filesBelow(join(SHARED, "corpus", folder)).filter((path) =>
    /\.(png|jpg)$/.test(path) && accept(readFileSync(path))
  );
  expect(paths.length).toBeGreaterThan(10);
  const feature = features.image({ shape: [null, null, channels] });
  const found = [];
  for (const [i, expected] of askTfds("decode_images", paths, channels).entries()) {
    const { data, shape } = await roundTrip(feature, readFileSync(paths[i]));
    expect(shape).toEqual(expected.shape);
    const gaps = Buffer.from(expected.data, "base64").map((sample, at) =>
      Math.abs(sample - data[at])
    );
    const most = gaps.reduce((a, b) => Math.max(a, b));
    found.push({
      name: basename(paths[i]),
      most,
      mean: gaps.reduce((a, b) => a + b) / gaps.length,
    });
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
