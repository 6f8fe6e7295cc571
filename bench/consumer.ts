// consumer.ts MODE DIRECTORY reads a train split as a user would. It prints the number of examples,
// and the sum of their ids, their labels or their sizes.

import process from "node:process";
import { openDataset } from "shardline/read";

const [mode, directory] = process.argv.slice(2) as ["batches" | "shuffled" | "records", string];
const dataset = await openDataset(directory);
let [count, total] = [0, 0];
if (mode === "records") {
  for await (const record of dataset.read().records()) {
    count++;
    total += record.length;
  }
} else {
  const reader = dataset.read({
    resize: dataset.name === "images" ? { height: 224, width: 224 } : undefined,
    shuffle: mode === "shuffled" ? { seed: 1 } : undefined,
  });
  for await (const batch of reader.batches<{ id?: BigInt64Array; label?: Int32Array }>(256)) {
    const numbers = batch.id ?? batch.label!;
    count += numbers.length;
    for (const number of numbers) total += Number(number);
  }
}
console.log(JSON.stringify([count, total]));
