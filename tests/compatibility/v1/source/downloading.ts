import { defineDataset, features, readLines } from "shardline";

export default defineDataset({
  name: "downloading",
  version: "1.0.0",
  features: { line: features.text() },
  async splits({ downloads }) {
    const file = await downloads.download("http://example.invalid/lines.txt");
    return { train: readLines(file).map((line) => [line, { line }]) };
  },
});
