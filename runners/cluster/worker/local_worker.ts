import type { Hono } from "hono";
import type { RunnerOptions } from "../../../src/engine/job/runner.ts";
import { runtimeName } from "../../../src/platform/runtime/own_command.ts";
import { ThreadPool } from "../../../src/platform/threads/pool.ts";
import { outOfMemory } from "../../../src/platform/threads/worker_death.ts";
import { MemoryWatch } from "../../local/memory_watch.ts";
import { TaskThread } from "../../local/task_thread.ts";
import type { Coordinator } from "../coordinator/coordinator.ts";
import { CoordinatorClient } from "./coordinator_client.ts";
import { Session } from "./session.ts";
import type { WorkerSlot } from "./slot.ts";
import { overFetch } from "./transport.ts";

/**
 * Starts the coordinator's own threads as a worker. They use the protocol in process, without a
 * socket, but import the user's files and access the disk directly, like the local runner's.
 */
export function startLocalWorker(
  coordinator: Coordinator,
  options: RunnerOptions,
  { app, token, id }: { app: Hono; token: string; id: string },
): { stop(): Promise<void> } {
  const { version } = coordinator.options;
  const { workers: threads, maxWorkerBytes } = options;
  const pool = new ThreadPool(() => new TaskThread(options));
  pool.fill(threads);
  const taken = new Set<number>();
  let memory: MemoryWatch | undefined;

  function openSlot(): WorkerSlot {
    let slot = 0;
    while (taken.has(slot)) slot++;
    taken.add(slot);
    const thread = pool.get(slot);
    let isOpen = true;
    // The job may already have ended. The thread then gets no lease until there is a new one.
    const spec = coordinator.job?.submission.spec;
    memory ??= new MemoryWatch(pool, maxWorkerBytes);
    return {
      ready: spec ? thread.load(spec) : Promise.resolve(),
      async attempt({ task, prefix }, report) {
        // A thread that could not be terminated still holds its memory.
        if (!await memory!.recovered) throw outOfMemory();
        return thread.run(task, report, prefix);
      },
      stop() {
        if (isOpen) taken.delete(slot);
        isOpen = false;
        thread.stop();
      },
    };
  }

  const session = new Session({
    id,
    client: new CoordinatorClient(
      { url: "http://localhost", token },
      { transport: overFetch(async (url, init) => await app.request(url, init)) },
    ),
    hello: { version, name: "coordinator", runtime: runtimeName(), threads, stays: false },
    openSlot,
  });
  const running = session.run();
  return {
    async stop() {
      session.stop();
      await running;
      memory?.close();
      await pool.stop();
    },
  };
}
