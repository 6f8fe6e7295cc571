import { definePipeline, join, readCsv, writeCsv } from "shardline";

export default definePipeline(({ downloads: { manualDir } }) => {
  const orders = readCsv(manualDir.join("rows.csv"), { columns: ["id", "user", "price", "note"] });
  const users = readCsv(manualDir.join("users.csv"), { columns: ["user", "name", "city"] });
  const joined = join(orders.keyBy(({ user }) => user), users.keyBy(({ user }) => user))
    .map(([, [order, { name, city }]]) => ({ ...order, name, city }));
  return writeCsv(joined, new URL("../../.cache/bench-output/joined", import.meta.url));
});
