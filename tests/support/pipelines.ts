import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

/** The source of a pipeline. `body` is that of its function, from line 4. */
export function pipelineSource(body, top = "") {
  return `import { coGroupByKey, combiners, counter, create, definePipeline, distribution, features, flatten, generate, join, range, readCsv, readJsonl, writeCsv, writeJsonl, writeLines, writeParquet, writeTfRecords } from "shardline";
import * as fs from "node:fs"; import process from "node:process"; ${top}
export default definePipeline(({ assets, once }) => {
  ${body}
});
`;
}

/** The texts of a sink's files. */
export function partsIn(folder, sink = "out") {
  return readdirSync(join(folder, sink)).filter((name) => name.startsWith("part-")).sort()
    .map((name) => readFileSync(join(folder, sink, name), "utf8"));
}

export const parseLines = (text) =>
  text.split("\n").filter(Boolean).map((line) => JSON.parse(line));

export const jsonlIn = (folder, sink) => parseLines(partsIn(folder, sink).join(""));
