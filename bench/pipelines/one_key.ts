// All lines go to one group, which is larger than the memory bound.

import { definePipeline, readLines, writeCsv } from "shardline";

export default definePipeline(({ downloads: { manualDir } }) => {
  const totals = readLines(manualDir.join("*.txt")).keyBy(() => "all").groupByKey()
    .map(async ([, group]) => {
      let characters = 0;
      for await (const line of group) characters += line.length;
      return { lines: group.length, characters };
    });
  return writeCsv(totals, new URL("../../.cache/bench-output/totals", import.meta.url));
});
