// The driver's downloads without a build around them.

import { join } from "node:path";
import process from "node:process";
import { parseJobOptions } from "../../../src/options/job_options.ts";
import { DEFAULT_HOST } from "../../../src/runners.ts";
import { supplyDownloads } from "../../../src/sources/download/supply.ts";

/** Keeps the cache in `folder`/cache. What would be printed is added to `log`. */
export function withDownloads(folder, { retryLimits, log = [], ...options }, use) {
  const { downloads } = parseJobOptions({
    downloadDir: join(folder, "cache"),
    manualDir: join(folder, "manual"),
    ...options,
  }, DEFAULT_HOST);
  const note = (message) => void log.push(message);
  return supplyDownloads({ ask: (_, compute) => compute() }, {
    settings: {
      ...downloads,
      retryLimits: { ...downloads.retryLimits, firstPauseMs: 1, ...retryLimits },
      checksumsFile: join(folder, "checksums.tsv"),
    },
    listener: { log: note, warn: note, transferStarted: () => ({ update() {}, end() {} }) },
    signal: options.signal,
  }, use);
}

// As a program, it downloads one URL, so that a test can choose the runtime.
if (import.meta.main) {
  const [[url, options], log] = [JSON.parse(process.argv[2]), []];
  const outcome = await withDownloads(process.cwd(), { ...options, log }, (d) => d.download(url))
    .then(
      ({ location }) => ({ location }),
      ({ name, message }) => ({ error: `${name}: ${message}` }),
    );
  console.log(JSON.stringify({ ...outcome, log }));
}
