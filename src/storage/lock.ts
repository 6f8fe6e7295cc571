import { Buffer } from "node:buffer";
import { setTimeout as sleep } from "node:timers/promises";
import { uniqueName } from "../platform/digest.ts";
import {
  isRunning,
  type ProcessIdentity,
  thisProcess,
} from "../platform/runtime/process_identity.ts";
import { readIfPresent } from "./bytes.ts";
import { isDistant, storeFor } from "./location.ts";

/** The polling interval for a remote lock. Each poll is a few requests, which cost money. */
const DISTANT_PAUSE_MS = 1000;

export interface LockOptions {
  signal?: AbortSignal;
  /** Called once, if a live process holds the lock. */
  onWait?: (holder: ProcessIdentity) => void;
  /** A holder on another machine is dead once it has not renewed the lock for this long. */
  staleMs?: number;
}

/** A file that one process at a time holds. A dead holder's lock is taken over. */
export class Lock {
  readonly #location: string;
  /** Distinguishes this holder from other holders in the same process. */
  readonly #id: string;
  readonly #timer: ReturnType<typeof setInterval>;
  /** What the file holds, or `undefined` once another process has taken it. */
  #contents: Promise<Uint8Array | undefined>;

  private constructor(location: string, id: string, contents: Uint8Array, staleMs: number) {
    this.#id = id;
    this.#location = location;
    this.#contents = Promise.resolve(contents);
    this.#timer = setInterval(() => this.renew(), staleMs / 6);
  }

  /** Waits for the lock. */
  static async acquire(location: string, options: LockOptions = {}): Promise<Lock> {
    const { signal, staleMs = 30_000 } = options;
    let { onWait } = options;
    const store = storeFor(location);
    const id = uniqueName();
    const mine = claim(id);
    let seen = { contents: "", since: 0 };
    while (!await store.createIfAbsent(location, mine)) {
      signal?.throwIfAborted();
      // The holder may release the lock between any two calls.
      const theirs = await readIfPresent(location).catch(() => undefined);
      if (theirs) {
        const contents = new TextDecoder().decode(theirs);
        if (contents !== seen.contents) seen = { contents, since: performance.now() };
        const holder = parseHolder(contents);
        const alive = holder && (isRunning(holder) ?? performance.now() - seen.since < staleMs);
        if (!alive && await store.compareAndSwap(location, theirs, mine)) break;
        if (alive) {
          onWait?.(holder);
          onWait = undefined;
        }
      }
      await sleep(isDistant(location) ? DISTANT_PAUSE_MS : 50);
    }
    return new Lock(location, id, mine, staleMs);
  }

  /** Shows other machines that the holder is alive. Returns whether the lock is still ours. */
  async renew(): Promise<boolean> {
    return await this.#swap(claim(this.#id)) !== undefined;
  }

  async release(): Promise<void> {
    clearInterval(this.#timer);
    await this.#swap(undefined);
  }

  #swap(next: Uint8Array | undefined): Promise<Uint8Array | undefined> {
    return this.#contents = this.#contents.then((current) =>
      current && this.#replace(current, next).then(
        (swapped) => swapped ? next : undefined,
        // After a failed write, as on a full disk, the lock is still ours.
        () => current,
      )
    );
  }

  /**
   * A write whose response was lost may have succeeded, so the file may hold a later claim of ours.
   */
  async #replace(current: Uint8Array, next: Uint8Array | undefined): Promise<boolean> {
    const [location, store] = [this.#location, storeFor(this.#location)];
    if (await store.compareAndSwap(location, current, next)) return true;
    const found = await readIfPresent(location);
    return found !== undefined && isClaimOf(this.#id, found) &&
      store.compareAndSwap(location, found, next);
  }
}

export async function withLock<T>(
  location: string,
  options: LockOptions,
  work: (lock: Lock) => Promise<T>,
): Promise<T> {
  const lock = await Lock.acquire(location, options);
  try {
    return await work(lock);
  } finally {
    await lock.release();
  }
}

function claim(id: string): Uint8Array {
  return Buffer.from(JSON.stringify({ ...thisProcess(), id, renewal: uniqueName() }));
}

function isClaimOf(id: string, contents: Uint8Array): boolean {
  return Buffer.from(contents).includes(`"id":"${id}"`);
}

function parseHolder(contents: string): ProcessIdentity | undefined {
  try {
    const holder = JSON.parse(contents) as ProcessIdentity;
    return Number.isInteger(holder.pid) ? holder : undefined;
  } catch {
    return undefined;
  }
}

/**
 * An `onWait` that logs a message. `activity` is what the holder is doing, as in "building mnist".
 */
export function logWaiting(
  listener: { log(message: string): void },
  activity: string,
): LockOptions["onWait"] {
  return ({ pid, host }) =>
    listener.log(`Waiting for process ${pid} on ${host}, which is ${activity}`);
}
