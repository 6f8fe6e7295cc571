// The driver's part of `--max_rejects`: it enforces the limit across all tasks, and writes the
// rejects file.

import { writeLinesTo } from "../../formats/text/write_lines.ts";
import { writeWith } from "../../storage/bytes.ts";
import { readSpools } from "../exchange/spool.ts";
import type { Job } from "../job/job.ts";
import type { Watcher } from "../job/runner.ts";
import type { Flow } from "../plan/flow.ts";
import type { StepsResult } from "../plan/steps_task.ts";
import { tooManyRejects } from "../steps/rejects.ts";

/** Wraps a watcher so that the returned signal aborts once too many elements have been skipped. */
export function limitRejects(
  flow: Flow,
  watcher: Watcher,
  outer: AbortSignal | undefined,
): { watcher: Watcher; signal: AbortSignal } {
  const { maxRejects } = flow.settings;
  const stop = new AbortController();
  let [count, runsSteps] = [0, false];
  return {
    signal: AbortSignal.any(outer ? [outer, stop.signal] : [stop.signal]),
    watcher: {
      stageStarted(stage, tasks) {
        runsSteps = flow.levels.some(({ steps }) => steps === stage);
        watcher.stageStarted(stage, tasks);
      },
      taskProgressed: (task, progress) => watcher.taskProgressed(task, progress),
      taskRetried: (task, reason) => watcher.taskRetried(task, reason),
      taskFinished(task, manifest, how) {
        watcher.taskFinished(task, manifest, how);
        const rejected = runsSteps && (manifest.result as StepsResult).rejected;
        if (!rejected || (count += rejected.count) <= maxRejects) return;
        stop.abort(tooManyRejects(count, maxRejects, rejected.first));
      },
    },
  };
}

/** Writes the skipped elements as JSON Lines, in task order. Writes no file if there are none. */
export async function writeRejects(flow: Flow, job: Job, location: string): Promise<void> {
  const spools = (await stepsResults(flow, job)).flatMap(({ rejected }) => rejected?.spool ?? []);
  if (spools.length === 0) return;
  await writeWith(location, { durable: true }, (writer) =>
    writeLinesTo(
      writer,
      (add) => readSpools(spools, { folder: job }, (reject) => add(JSON.stringify(reject))),
    ));
}

/** The results of all tasks that ran steps, in order. */
export async function stepsResults(flow: Flow, job: Job): Promise<StepsResult[]> {
  const results = [];
  for (const { steps } of flow.levels) {
    for (const { result } of await job.finished(steps)) results.push(result);
  }
  return results;
}
