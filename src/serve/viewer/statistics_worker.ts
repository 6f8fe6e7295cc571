// The entry point of a thread that works out one dataset's statistics, and then ends.

import process from "node:process";
import { parentPort, workerData } from "node:worker_threads";
import { openDataset } from "../../dataset/read/dataset.ts";
import { type PackedError, packError } from "../../platform/errors.ts";
import { computeStatistics } from "../../workflows/statistics/compute.ts";
import type { Statistics } from "../../workflows/statistics/statistics.ts";

export type StatisticsReply = { statistics: Statistics } | { error: PackedError };

// This ends only the thread, and runs the hook that removes its temporary folder.
parentPort!.once("message", () => process.exit());

const answer: StatisticsReply = await openDataset(workerData)
  .then((dataset) => computeStatistics(dataset, (collection) => collection.collect()))
  .then((statistics) => ({ statistics }), (error) => ({ error: packError(error) }));
parentPort!.postMessage(answer);
