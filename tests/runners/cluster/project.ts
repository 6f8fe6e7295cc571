// A project with all that has to travel: a local import, an npm package, inputs, a side input, a
// shuffle and counters.

import { upTo } from "../../support/datasets.ts";

const WORDS = ["ash", "birch", "cedar", "elm", "fir", "oak", "pine", "yew"];

const COMMON = `import { combiners, counter, readCsv } from "shardline";
import shout from "shout";
import { score } from "./lib/score.ts";

export function totals(assets) {
  const rows = readCsv(assets.join("rows/*.csv")).map(async (row) => {
    counter("rows").add();
    const pauseMs = Number(process.env.PAUSE_MS ?? 0);
    if (pauseMs && row.id % 50 === 0) await new Promise((resolve) => setTimeout(resolve, pauseMs));
    return [shout(row.word) + row.id % 97, score(row.id)];
  });
  const count = rows.count().asSingleton();
  return rows.groupByKey().map(async ([word, scores], { all }) => {
    let sum = 0;
    for await (const score of scores) sum += score;
    counter("groups").add();
    return { word, sum, all };
  }, { sideInputs: { all: count } });
}`;

export const PROJECT = {
  "lib/score.ts": "export const score = (id: unknown): number => Number(id) * 7 % 13;",
  "node_modules/shout/package.json": '{ "name": "shout", "version": "1.0.0", "main": "index.js" }',
  "node_modules/shout/index.js": "module.exports = (text) => text.toUpperCase();",
  "package.json": '{ "type": "module", "dependencies": { "shout": "1.0.0" } }',
  "totals.ts": COMMON,
  "pipeline.ts": `import { definePipeline, writeJsonl, writeParquet } from "shardline";
import { totals } from "./totals.ts";
export default definePipeline(({ assets }) => {
  const all = totals(assets);
  return [writeJsonl(all, "out/jsonl", { numShards: 2 }), writeParquet(all, "out/parquet")];
});`,
  "sample.ts": `import { defineDataset, features } from "shardline";
import { totals } from "./totals.ts";
export default defineDataset({
  name: "sample",
  version: "1.0.0",
  features: { word: features.text(), sum: features.scalar("int32"), all: features.scalar("int32") },
  splits({ assets }) {
    const all = totals(assets).keyBy(({ word }) => word);
    return { train: all.filter(([, { sum }]) => sum % 3), test: all.filter(([, { sum }]) => sum % 3 === 0) };
  },
});`,
  ...Object.fromEntries(
    upTo(12).map((file) => [
      `rows/${file}.csv`,
      `id,word\n${upTo(200).map((i) => `${200 * file + i},${WORDS[(file + i) % 8]}\n`).join("")}`,
    ]),
  ),
};
