import { expect, test } from "bun:test";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { thisProcess } from "../../src/platform/runtime/process_identity.ts";
import { Lock } from "../../src/storage/lock.ts";
import { scratchFolders } from "../support/scratch.ts";

const scratch = scratchFolders();
const lockFile = (contents) =>
  join(scratch(contents === undefined ? {} : { lock: contents }), "lock");

test("holders take turns", async () => {
  const file = lockFile();
  const events = [];
  await Promise.all([1, 2, 3].map(async () => {
    const lock = await Lock.acquire(file);
    events.push("in");
    await sleep(20);
    events.push("out");
    await lock.release();
  }));
  expect(events).toEqual(["in", "out", "in", "out", "in", "out"]);
  expect(existsSync(file)).toBe(false);
});

test.each([
  ["is empty", ""],
  ["names a process that is gone", JSON.stringify({ ...thisProcess(), pid: 2 ** 22 + 1 })],
])("a lock that %s is taken without waiting", async (_, contents) => {
  const waits = [];
  const lock = await Lock.acquire(lockFile(contents), { onWait: (holder) => waits.push(holder) });
  expect([waits, await lock.renew()]).toEqual([[], true]);
  await lock.release();
});

test("another machine's lock is waited for until it is no longer renewed", async () => {
  const waits = [];
  const file = lockFile(JSON.stringify({ ...thisProcess(), host: "elsewhere" }));
  const lock = await Lock.acquire(file, { staleMs: 200, onWait: ({ host }) => waits.push(host) });
  expect(waits).toEqual(["elsewhere"]);
  await lock.release();
});

test("a holder that was presumed dead detects it, and leaves the new lock alone", async () => {
  const file = lockFile();
  const lock = await Lock.acquire(file);
  writeFileSync(file, "the next holder");
  expect(await lock.renew()).toBe(false);
  await lock.release();
  expect(existsSync(file)).toBe(true);
});

test("a signal aborts the wait", async () => {
  const file = lockFile(JSON.stringify(thisProcess()));
  await expect(Lock.acquire(file, { signal: AbortSignal.timeout(100) })).rejects.toThrow();
});
