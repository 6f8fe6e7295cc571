import { defineDataset, features, readCsv } from "shardline";

export default defineDataset({
  name: "rows",
  version: "1.0.0",
  features: {
    id: features.scalar("int64"),
    user: features.scalar("int64"),
    time: features.scalar("int64"),
    price: features.scalar("float32"),
    score: features.scalar("float32"),
    city: features.text(),
    note: features.text(),
    label: features.classLabel({ names: ["low", "middle", "high"] }),
  },
  splits: ({ downloads }) => ({
    train: readCsv(downloads.manualDir.join("rows.csv"), {
      columns: ["id", "user", "time", "price", "score", "city", "note", "label"],
    }).map((row) => [row.id, {
      id: Number(row.id),
      user: Number(row.user),
      time: Number(row.time),
      price: Number(row.price),
      score: Number(row.score),
      city: row.city,
      note: row.note,
      label: row.label,
    }]),
  }),
});
