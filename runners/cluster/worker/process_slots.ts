import process from "node:process";
import type { Manifest } from "../../../src/engine/job/stage.ts";
import { GiB } from "../../../src/platform/text.ts";
import { unpackCode } from "../../shared/bundle/unpack.ts";
import { TaskProcess } from "../../shared/process/task_process.ts";
import type { Grant, JobDescription } from "../protocol.ts";
import type { WorkerAssignment } from "./assignment.ts";
import type { CoordinatorAddress, CoordinatorClient } from "./coordinator_client.ts";
import { confinementFor, rewritePermissionError, type Sandbox } from "./sandbox.ts";
import type { WorkerSlot } from "./slot.ts";

type SlotProcess = TaskProcess<WorkerAssignment, Grant, Manifest>;

/**
 * A pre-started process is used only if the job's memory limit is at least this. Its heap was not
 * sized for the limit, so garbage alone could exceed a lower one.
 */
const MIN_LIMIT_FOR_SPARE = 4 * GiB;

export interface SlotOptions {
  workerScript: URL;
  address: CoordinatorAddress;
  client: CoordinatorClient;
  threads: number;
  cacheDir: string;
  sandbox: Sandbox | undefined;
  log(line: string): void;
}

/** Fetches each job's code once, and starts the processes that run it. */
export class ProcessSlots {
  readonly #options: SlotOptions;
  readonly #closed = new AbortController();
  readonly #all = new Set<SlotProcess>();
  #spare: SlotProcess[] = [];
  #latest: { job: string; assignment: Promise<WorkerAssignment> } | undefined;

  constructor(options: SlotOptions) {
    this.#options = options;
    // A sandbox's permissions depend on the job, so sandboxed processes cannot be pre-started.
    if (!options.sandbox) {
      this.#spare = Array.from({ length: options.threads }, () => this.#start());
    }
  }

  #start(assignment?: WorkerAssignment): SlotProcess {
    this.#closed.signal.throwIfAborted();
    const { sandbox, workerScript } = this.#options;
    const confine = sandbox && ((scratch: string) => confinementFor(sandbox, assignment!, scratch));
    const started: SlotProcess = new TaskProcess({
      script: workerScript,
      role: "cluster_task",
      maxBytes: assignment?.description.maxWorkerBytes,
      output: process.stdout,
      confine,
      reword: rewritePermissionError,
    });
    this.#all.add(started);
    started.gone.then(() => this.#all.delete(started));
    return started;
  }

  #processFor(assignment: WorkerAssignment): SlotProcess {
    const spare = this.#spare.pop();
    if (spare?.alive && assignment.description.maxWorkerBytes >= MIN_LIMIT_FOR_SPARE) return spare;
    spare?.stop();
    return this.#start(assignment);
  }

  async #fetch(job: string, leaseMs: number): Promise<WorkerAssignment> {
    const { address, client, cacheDir, sandbox, log } = this.#options;
    const { signal } = this.#closed;
    const get = { method: "GET", waitMs: leaseMs / 2, signal } as const;
    const description = await client.json<JobDescription>({ ...get, path: `/jobs/${job}` });
    const { name, bundle: hash } = description;
    log(`Working on ${name}`);
    const fetch = (): Promise<Uint8Array> => client.bytes({ ...get, path: `/bundles/${hash}` });
    const code = hash === null
      ? undefined
      : await unpackCode({ hash, fetch, cacheDir, runScripts: !sandbox, log, signal });
    return { address, leaseMs, job, description, code };
  }

  #assignmentFor(job: string, leaseMs: number): Promise<WorkerAssignment> {
    if (this.#latest?.job === job) return this.#latest.assignment;
    const latest = this.#latest = { job, assignment: this.#fetch(job, leaseMs) };
    // If the fetch or the install fails, the next slot tries again.
    latest.assignment.catch(() => this.#latest === latest && (this.#latest = undefined));
    return latest.assignment;
  }

  open(job: string, leaseMs: number): WorkerSlot {
    let [isStopped, own] = [false, undefined as SlotProcess | undefined];
    const loading = this.#assignmentFor(job, leaseMs).then((assignment) => {
      if (isStopped) return;
      own = this.#processFor(assignment);
      return own.load(assignment, assignment.description.maxWorkerBytes);
    });
    return {
      ready: loading.catch(() => {}),
      attempt: (lease, report) => loading.then(() => own!.ask(lease, report)),
      stop() {
        isStopped = true;
        own?.stop();
      },
    };
  }

  async close(): Promise<void> {
    this.#closed.abort();
    for (const started of this.#all) started.stop();
    await Promise.all([...this.#all].map(({ gone }) => gone));
  }
}
