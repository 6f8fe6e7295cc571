import { defineDataset, features, files } from "shardline";

export default defineDataset({
  name: "my_dataset",
  version: "1.0.0",
  description: "Small pictures of dogs and cats.",
  features: {
    image: features.image({ shape: [16, 16, 1] }),
    label: features.classLabel({ names: ["dog", "cat"] }),
  },
  supervisedKeys: ["image", "label"],
  splits({ assets }) {
    const examples = (split: string) =>
      files(assets.join(split, "*.jpeg")).map((file) => [
        file.name, // "0001.dog.jpeg"
        { image: file, label: file.name.includes(".dog.") ? "dog" : "cat" },
      ]);
    return { train: examples("train"), test: examples("test") };
  },
});
