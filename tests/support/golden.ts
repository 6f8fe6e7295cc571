// The dataset with every kind of feature that TFDS wrote, and its twin for Shardline to build.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { SHARED } from "./scratch.ts";

export const GOLDEN = join(SHARED, "golden");
export const SPLITS = ["train", "test"];

/** Parses JSON, and gives integers that a number would round as their digits. */
export function exactly(line) {
  const isLong = (value, source) => /^-?\d+$/.test(source ?? "") && Math.abs(value) >= 2 ** 53;
  return JSON.parse(line, (_, value, { source }) => isLong(value, source) ? source : value);
}

export function goldenExamples(split) {
  return readFileSync(join(GOLDEN, `expected-${split}.jsonl`), "utf8").trim().split("\n").map(
    exactly,
  );
}

export const ZOO_SOURCE = `import { defineDataset, features as f, readJsonl } from "shardline";
const pixels = (rows, Kind = Uint8Array) =>
  ({ data: Kind.from(rows.flat(2)), shape: [rows.length, rows[0].length, rows[0][0].length] });
export default defineDataset({
  name: "zoo", version: "1.2.0", description: "One feature of each kind.",
  homepage: "https://example.org/zoo", releaseNotes: { "1.2.0": "Every kind of feature." },
  configs: [{ name: "small", description: "A few examples." }],
  supervisedKeys: ["image", "label"],
  disableShuffling: true,
  features: {
    id: f.scalar("int64"), big: f.scalar("int64"), unsigned: f.scalar("uint64"),
    small: f.scalar("int8"), scalar: f.scalar("uint8"), flag: f.scalar("bool"),
    ratio: f.scalar("float32"), text: f.text({ doc: "Any script." }),
    label: f.classLabel({ names: ["dog", "cat", "naïve bird"] }),
    matrix: f.tensor({ shape: [2, 3], dtype: "float32" }),
    open: f.tensor({ shape: [null, 2], dtype: "int32" }),
    precise: f.tensor({ shape: [2], dtype: "float64" }),
    packed: f.tensor({ shape: [null, null], dtype: "uint16", encoding: "zlib" }),
    image: f.image({ shape: [4, 4, 1] }), colour: f.image(),
    deep: f.image({ shape: [null, null, 1], dtype: "uint16" }),
    depth: f.image({ shape: [2, 2, 1], dtype: "float32" }),
    mask: f.labeledImage({ shape: [2, 2, 1], names: ["sky", "sea"] }),
    clip: f.video({ shape: [null, 2, 2, 3] }),
    sound: f.audio({ sampleRate: 8000 }),
    pair: f.translation({ languages: ["en", "de"] }),
    many: f.translationVariableLanguages({ languages: ["en", "fr", "de"] }),
    words: f.sequence(f.text()),
    ragged: f.sequence(f.sequence(f.scalar("int32"))),
    objects: f.sequence({ box: f.bbox(), kind: f.classLabel({ names: ["a", "b"] }) }),
    steps: f.dataset({ reward: f.scalar("float32") }),
    nested: { inner: { value: f.scalar("int32") } },
  },
  splits({ metadata }) {
    metadata.set("seed", 1);
    const examples = (split) => async function* () {
      let key = 0;
      for await (const row of readJsonl(${
  JSON.stringify(GOLDEN)
} + "/expected-" + split + ".jsonl")) {
        yield [key++, {
          ...row, image: pixels(row.image), colour: pixels(row.colour), mask: pixels(row.mask),
          deep: pixels(row.deep, Uint16Array), depth: pixels(row.depth, Float32Array),
          clip: row.clip.map((frame) => pixels(frame)),
        }];
      }
    };
    return { train: examples("train"), test: examples("test") };
  },
});`;
