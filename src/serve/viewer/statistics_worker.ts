// The entry point of a thread that computes the statistics of a dataset.

import { openDataset } from "../../dataset/read/dataset.ts";
import { serveCalls } from "../../platform/threads/serve.ts";
import { computeStatistics } from "../../workflows/statistics/compute.ts";

serveCalls(async (directory: string) =>
  computeStatistics(await openDataset(directory), (collection) => collection.collect())
);
