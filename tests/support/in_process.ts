// Runs commands and jobs in the test's own thread. A process with its worker threads takes about a
// second to start, so tests use this unless signals, threads or a runtime are their subject.

import { Buffer } from "node:buffer";
import { join } from "node:path";
import { format } from "node:util";
import process from "node:process";
import { runJob } from "../../runners/shared/run_job.ts";
import { runArguments } from "../../src/cli/program.ts";
import { buildDatasets } from "../../src/dataset/build/build.ts";
import { loadJob } from "../../src/load_job.ts";
import { parseBuildOptions } from "../../src/options/build_options.ts";
import { createPool } from "../../src/platform/concurrency.ts";
import { DEFAULT_HOST } from "../../src/runners.ts";

/** A task's counters and the files that it reads are recorded for the whole thread. */
const oneTaskAtATime = createPool(1);

/** Like a real worker, it loads the job again from JSON, and hands back JSON. */
const inThreadRunner = {
  async run(submission) {
    const copy = (value) => JSON.parse(JSON.stringify(value));
    let loading;
    await runJob(submission, {
      count: 1,
      attempt: (task, _, report) =>
        oneTaskAtATime(async () => {
          const job = await (loading ??= loadJob(copy(submission.spec)));
          return copy(await job.run(copy(task), report));
        }),
    });
  },
  close: async () => {},
};

const local = () => Promise.resolve({ newRunner: () => inThreadRunner, close: async () => {} });
const HOST = { ...DEFAULT_HOST, runners: { ...DEFAULT_HOST.runners, local } };

/** A test that asks for several workers means it, and gets real threads. */
const hostFor = (workers) => workers > 1 ? DEFAULT_HOST : HOST;

/** The public `build`, without threads. */
export async function buildInThread(datasets, options = {}) {
  return await buildDatasets(datasets, parseBuildOptions(options, hostFor(options.workers)));
}

/** Sets properties, or deletes those that are `undefined`, until the result is disposed of. */
function override(object, values) {
  const set = (entries) => {
    for (const [name, value] of entries) {
      if (value === undefined) delete object[name];
      else object[name] = value;
    }
  };
  const before = Object.keys(values).map((name) => [name, object[name]]);
  set(Object.entries(values));
  return { [Symbol.dispose]: () => set(before) };
}

function capture(stream, chunks) {
  return override(stream, {
    isTTY: false,
    write(chunk, ...rest) {
      chunks.push(Buffer.from(chunk));
      rest.find((arg) => typeof arg === "function")?.();
      return true;
    },
  });
}

/** The folder, the environment and the output belong to the whole process. */
const oneCommandAtATime = createPool(1);

/** Gives what a process would: the status, and the output as text. */
export function runInProcess(cwd, args, env = {}) {
  return oneCommandAtATime(async () => {
    const [stdout, stderr] = [[], []];
    const printTo = (chunks) => (...all) => chunks.push(Buffer.from(`${format(...all)}\n`));
    const [folder, listeners] = [process.cwd(), process.listeners("unhandledRejection")];
    using restore = new DisposableStack();
    restore.use(override(process.env, { TFDS_DATA_DIR: join(cwd, "data"), ...env }));
    restore.use(override(console, { log: printTo(stdout), error: printTo(stderr) }));
    restore.use(capture(process.stdout, stdout));
    restore.use(capture(process.stderr, stderr));
    restore.defer(() => {
      process.chdir(folder);
      for (const listener of process.listeners("unhandledRejection")) {
        if (!listeners.includes(listener)) process.off("unhandledRejection", listener);
      }
    });
    process.chdir(cwd);
    const status = await runArguments(
      args,
      hostFor(/--workers[= ](\d+)/.exec(args.join(" "))?.[1]),
    );
    const text = (chunks) => Buffer.concat(chunks).toString();
    return { status, signal: null, stdout: text(stdout), stderr: text(stderr) };
  });
}
