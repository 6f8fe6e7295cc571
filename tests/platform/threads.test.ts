import { afterEach, expect, test } from "bun:test";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { UsageError } from "../../src/platform/errors.ts";
import { ThreadPool } from "../../src/platform/threads/pool.ts";
import { Thread } from "../../src/platform/threads/thread.ts";
import { WorkerDeath } from "../../src/platform/threads/worker_death.ts";
import { scratchFolders } from "../support/scratch.ts";

const own = (path) => JSON.stringify(import.meta.resolve(`../../src/platform/${path}`));
const folder = scratchFolders()({
  "script.ts": `import { serveCalls } from ${own("threads/serve.ts")};
    import { UsageError } from ${own("errors.ts")};
    serveCalls((request, report) => {
      if (request === "throw") throw new UsageError("no");
      if (request === "exit") process.exit(7);
      if (request === "wait") return new Promise(() => {});
      for (const byte of request) report(byte);
      return request.map((byte) => 2 * byte);
    }, { transfer: true });`,
});
const pool = new ThreadPool(() => new Thread(pathToFileURL(join(folder, "script.ts"))));
afterEach(() => pool.shrinkTo(0));

test("a call reports progress, and its buffers move to the thread", async () => {
  const [request, seen] = [Uint8Array.of(1, 2), []];
  const result = pool.get(0).call(request, { transfer: true, onProgress: (n) => seen.push(n) });
  expect(request.length).toBe(0);
  expect([await result, seen]).toEqual([Uint8Array.of(2, 4), [1, 2]]);
});

test("an error keeps its class, and leaves the thread alive", async () => {
  const thread = pool.get(0);
  expect(await thread.call("throw").catch((error) => error)).toBeInstanceOf(UsageError);
  expect([pool.get(0) === thread, thread.pendingCalls]).toEqual([true, 0]);
});

test("a thread that dies rejects all its calls, and the pool replaces it", async () => {
  const thread = pool.get(0);
  const calls = ["wait", "exit"].map((request) => thread.call(request).catch((error) => error));
  for (const error of await Promise.all(calls)) {
    expect(error).toBeInstanceOf(WorkerDeath);
    expect(error.message).toBe("its worker exited with code 7");
  }
  expect(await pool.leastBusy(1).call([4])).toEqual([8]);
});

test("the least busy thread gets the work, and stopping rejects what is pending", async () => {
  const waiting = pool.get(0).call("wait").catch(({ message }) => message);
  expect(pool.leastBusy(2)).toBe(pool.get(1));
  await pool.stop(new WorkerDeath("was not needed"));
  expect(await waiting).toBe("its worker was not needed");
  expect(pool.threads.map(({ alive }) => alive)).toEqual([false, false]);
});
