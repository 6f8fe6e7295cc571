import { defineDataset, features, readJsonl } from "shardline";

export default defineDataset({
  name: "text",
  version: "1.0.0",
  features: { id: features.scalar("int64"), title: features.text(), text: features.text() },
  splits: ({ downloads }) => ({
    train: readJsonl<{ id: number; title: string; text: string }>(
      downloads.manualDir.join("*.jsonl"),
    )
      .map((document) => [document.id, document]),
  }),
});
