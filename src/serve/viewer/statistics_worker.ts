// The entry point of a thread that works out one dataset's statistics, and then ends.

import process from "node:process";
import { parentPort, workerData } from "node:worker_threads";
import { type PackedError, packError } from "../../base/errors.ts";
import { computeStatistics } from "../../components/statistics/compute.ts";
import type { Statistics } from "../../components/statistics/statistics.ts";
import { openDataset } from "../../read/dataset.ts";

export type Answer = { statistics: Statistics } | { error: PackedError };

// This ends only the thread, and runs the hook that removes its temporary folder.
parentPort!.once("message", () => process.exit());

const answer: Answer = await openDataset(workerData)
  .then((dataset) => computeStatistics(dataset, (collection) => collection.collect()))
  .then((statistics) => ({ statistics }), (error) => ({ error: packError(error) }));
parentPort!.postMessage(answer);
