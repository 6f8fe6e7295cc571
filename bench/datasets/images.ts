import { basename, dirname } from "node:path";
import { defineDataset, features, files } from "shardline";

export default defineDataset({
  name: "images",
  version: "1.0.0",
  features: {
    image: features.image(),
    label: features.classLabel({ names: Array.from({ length: 10 }, (_, i) => `class${i}`) }),
  },
  splits: ({ downloads }) => ({
    train: files(downloads.manualDir.join("*", "*.jpg"))
      .map((file) => [file.name, { image: file, label: basename(dirname(file.location)) }]),
  }),
});
