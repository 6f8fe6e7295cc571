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
