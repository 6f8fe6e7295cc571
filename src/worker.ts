// Every worker starts from this file, in a thread or in a process. It hands `loadJob`, which knows
// all kinds of job, to the runner's own code, which knows none of them.

import { isMainThread } from "node:worker_threads";
import process from "node:process";
import { serveThread } from "../runners/local/serve_thread.ts";
import type { ProcessRole } from "../runners/shared/process/messages.ts";
import { loadJob } from "./load_job.ts";

if (!isMainThread) serveThread(loadJob);
else {
  const [serve] = await Promise.all([
    process.argv.at(-2) as ProcessRole === "cluster_task"
      ? import("../runners/cluster/worker/serve_leases.ts").then((all) => all.serveLeases)
      : import("../runners/shared/external/slot/serve_tasks.ts").then((all) => all.serveTasks),
    // Preload this while the process waits for a job, since nearly every job imports it.
    import("./mod.ts"),
  ]);
  serve(loadJob);
}
