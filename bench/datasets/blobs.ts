// Examples of any number and size, for the cases of bench/limits.ts.

import process from "node:process";
import { defineDataset, features, range } from "shardline";

export function blob(id: number, size: number): Uint8Array {
  const bytes = new Uint8Array(size).fill(id % 251);
  for (let at = 0; at < size; at += 4093) bytes[at] = at / 4093 + id;
  return bytes;
}

export default defineDataset({
  name: "blobs",
  version: "1.0.0",
  features: {
    id: features.scalar("int32"),
    bytes: features.tensor({ shape: [null], dtype: "uint8", encoding: "bytes" }),
  },
  async splits({ once }) {
    const [count, size] = await once("size", () => process.env.BLOBS!.split("x").map(Number));
    return { train: range(count!).map((id) => [id, { id, bytes: blob(id, size!) }]) };
  },
});
