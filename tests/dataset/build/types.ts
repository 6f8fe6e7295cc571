// Only the type checker reads this file. It fails where a marked line stops being an error.

import {
  type Collection,
  create,
  defineDataset,
  type ExampleOutput,
  features,
  files,
  range,
  readCsv,
  readJsonl,
  readLines,
} from "shardline";

const base = { name: "sample", version: "1.0.0" };
const pets = {
  image: features.image({ shape: [16, 16, 1] }),
  label: features.classLabel({ names: ["dog", "cat"] }),
};

defineDataset({
  ...base,
  features: pets,
  async splits({ assets, once }) {
    const label: string = await once("label", () => "dog");
    const examples = (split: string) =>
      files(assets.join(split, "*.jpeg")).map((file) => [file.name, { image: file, label }]);
    return {
      train: examples("train"),
      async *test() {
        yield [1, { image: "a.png", label: 0 }];
      },
      extra: range(3).flatMap((n) => [[n, { image: new Uint8Array(), label }]]),
      last: range(3).transform(async function* (numbers) {
        for await (const n of numbers) yield [n, { image: "a.png", label }];
      }),
    };
  },
});

defineDataset({
  ...base,
  features: pets,
  // @ts-expect-error: a field is misspelt
  splits: () => ({ train: files("*").map((file) => [file.name, { image: file, lable: "dog" }]) }),
});

defineDataset({
  ...base,
  configs: [{ name: "small", size: 2 }, { name: "large", size: 8 }],
  features: (config) => ({ at: { xy: features.tensor({ shape: [config.size], dtype: "int64" }) } }),
  splits: ({ config }) => ({
    train: create([1n]).map((n) => [n, { at: { xy: [n, config.size] } }]),
  }),
});

defineDataset({
  ...base,
  features: { n: features.scalar("int32") },
  // @ts-expect-error: a cell is a string
  splits: () => ({ train: readCsv("a.csv", { columns: ["n"] }).map((row) => [row.n, row]) }),
});

export const chained: Collection<number> = create(["a", null])
  .filter((text) => text !== null).map((text) => Promise.resolve(text.length))
  .apply((lengths) => lengths.map((n) => n + 1));
export const lines: Collection<[string, string]> = readLines("a", { keyed: true });
export const ids: Collection<bigint> = readJsonl<{ id: bigint }>("a").map(({ id }) => id);
// @ts-expect-error: the column was not picked
readCsv("a.csv", { columns: ["a"] }).map((row) => row.b);

const numbers = {
  id: features.scalar("int64"),
  row: features.tensor({ shape: [2], dtype: "float32" }),
  ...pets,
};
export function readBack(
  example: ExampleOutput<typeof numbers>,
): [bigint, Float32Array, Uint8Array, number] {
  return [example.id, example.row.data, example.image.data, example.label];
}

const nested = {
  objects: features.sequence({ box: features.bbox(), tags: features.sequence(features.text()) }),
  steps: features.dataset({ reward: features.scalar("int64") }),
  depth: features.image({ dtype: "float32" }),
  clip: features.video(),
  sound: features.audio({ dtype: "int16" }),
  kept: features.audio({ lazyDecode: true }),
  many: features.translationVariableLanguages({ languages: ["de", "en"] }),
  maybe: features.optional(features.text()),
};
const read = {} as ExampleOutput<typeof nested>;
read.objects.tags satisfies string[][];
read.objects.box[0]!.data satisfies Float32Array;
read.steps satisfies { reward: bigint }[];
read.depth.data satisfies Float32Array;
read.clip[0]!.data satisfies Uint8Array;
read.sound.data satisfies Int16Array;
read.kept satisfies Uint8Array;
// @ts-expect-error: it may be null
read.maybe satisfies string;

const example = {
  objects: [{ box: { ymin: 0, xmin: 0, ymax: 1, xmax: 1 }, tags: ["a"] }],
  steps: { reward: [1, 2] },
  depth: { data: new Float32Array(1), shape: [1, 1, 1] },
  clip: ["a.png"],
  sound: "a.wav",
  kept: "a.flac",
  many: { de: ["Hund"] },
  maybe: null,
};
defineDataset({
  ...base,
  features: async (_, { assets }) => ({
    ...nested,
    size: features.scalar("int32", { doc: await assets.text() }),
  }),
  splits: () => ({
    train: range(1).map((size) => [size, { ...example, size }]),
    again: [[1, { ...read, size: 1 }]],
  }),
});
defineDataset({
  ...base,
  features: features.translation({ languages: ["de", "en"] }),
  // @ts-expect-error: a language is missing
  splits: () => ({ train: [[1, { de: "Hund" }]] }),
});
defineDataset({
  ...base,
  features: { words: features.sequence(features.text()) },
  // @ts-expect-error: a string is no list of words
  splits: () => ({ train: [[1, { words: "abc" }]] }),
});
defineDataset({
  ...base,
  configs: [{ name: "de-en", source: "de" }, { name: "fr-en", source: "fr" }],
  features: ({ source }) => features.translation({ languages: [source, "en"] }),
  splits: ({ config }) => ({ train: [[1, { [config.source]: "x", en: "y" }]] }),
});
defineDataset({
  ...base,
  features: { a: features.text(), b: features.nullable(features.text()) },
  splits: () => ({
    train: [[1, { a: "b may be left out" }]],
    // @ts-expect-error: a may not
    test: [[1, { b: "" }]],
  }),
});
