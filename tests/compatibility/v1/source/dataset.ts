import { defineDataset, features, range } from "shardline";

const KINDS = ["dog", "cat", "bird"];
const listOf = <T>(length: number, item: (i: number) => T) =>
  Array.from({ length }, (_, i) => item(i));

const examples = (from: number, to: number) =>
  range(from, to).map((id) => [id, {
    id,
    big: 2n ** 62n + BigInt(id),
    // One record is large enough for ArrayRecord to compress it.
    text: `é${id} `.repeat(id === 7 ? 120 : 1),
    label: KINDS[id % 3]!,
    weight: id % 4 === 0 ? null : id / 8,
    image: { data: Uint8Array.of(id, 2 * id), shape: [1, 2, 1] },
    box: [0, 0.25, 0.5, 1],
    packed: [id / 3, -id],
    rows: listOf(id % 3, (i) => listOf(i, () => id)),
    more: { odd: id % 2 === 1 },
  }]);

export default defineDataset({
  name: "pets",
  version: "1.0.0",
  description: "Several kinds of feature.",
  supervisedKeys: ["image", "label"],
  features: {
    id: features.scalar("int32"),
    big: features.scalar("int64"),
    text: features.text(),
    label: features.classLabel({ names: KINDS }),
    weight: features.nullable(features.scalar("float32")),
    image: features.image({ shape: [1, 2, 1] }),
    box: features.bbox(),
    packed: features.tensor({ shape: [2], dtype: "float64", encoding: "zlib" }),
    rows: features.sequence(features.sequence(features.scalar("int32"))),
    more: { odd: features.scalar("bool") },
  },
  splits: () => ({ train: examples(0, 17), test: examples(17, 21) }),
});
