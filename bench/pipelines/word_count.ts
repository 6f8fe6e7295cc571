import { definePipeline, readLines, writeCsv } from "shardline";

export default definePipeline(({ downloads: { manualDir } }) => {
  const counts = readLines(manualDir.join("*.txt"))
    .flatMap((line) => line.split(" ")).named("split")
    .map((word) => [word, 1])
    .countPerKey()
    .map(([word, count]) => ({ word, count }));
  return writeCsv(counts, new URL("../../.cache/bench-output/counts", import.meta.url));
});
