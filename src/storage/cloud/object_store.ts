import { Buffer } from "node:buffer";
import { forEachAtOnce } from "../../platform/concurrency.ts";
import { uniqueName } from "../../platform/digest.ts";
import { ShardlineError, UsageError } from "../../platform/errors.ts";
import { displayPath, printable } from "../../platform/text.ts";
import {
  AccessError,
  type HttpRetryLimits,
  TransferError,
  TransientError,
} from "../http/client.ts";
import { RetriesExhausted, withRetries } from "../http/retry.ts";
import { noteOutage } from "../outage.ts";
import type { Accept, ListedFile, Stat, Store, Writer } from "../store.ts";
import {
  type BucketAddress,
  type ObjectName,
  parseAddress,
  prefixOf,
  schemeOf,
} from "./address.ts";
import { listFiles, listObjects } from "./listing.ts";
import { ObjectChanged, readObject } from "./object_reader.ts";
import { ObjectWriter } from "./object_writer.ts";
import type { Provider, Retry } from "./provider.ts";

const REQUESTS_AT_ONCE = 32;
const BATCHES_AT_ONCE = 4;
const [NOTICEABLE_MS, WARN_EVERY_MS] = [1000, 30_000];

/** Files and folders on top of a cloud's objects. A folder exists while an object is below it. */
export class ObjectStore implements Store {
  readonly #cloud: Provider;
  readonly #retry: Retry;

  constructor(cloud: Provider, retryLimits: HttpRetryLimits) {
    this.#cloud = cloud;
    this.#retry = (attempt, reached = () => 0) =>
      withRetries({ retryLimits, reached, onRetry: warnOfDelay }, attempt);
  }

  stat(location: string): Promise<Stat | undefined> {
    return at("read", location, async (address) => {
      const found = await this.#head(address);
      if (address.pinned && found?.stamp !== address.pinned) throw new ObjectChanged();
      if (found) return { kind: "file", size: found.size, stamp: found.stamp };
      const below = listObjects(this.#cloud, this.#retry, address, { limit: 1 });
      const isEmpty = (await below.next()).done;
      return isEmpty && address.key ? undefined : { kind: "folder", size: 0, stamp: "" };
    });
  }

  read(location: string, offset: number, target: Uint8Array): Promise<number> {
    return at(
      "read",
      location,
      (address) => readObject(this.#cloud, this.#retry, fileAt(address), { offset, target }),
    );
  }

  write(location: string, { append = false } = {}): Promise<Writer> {
    return at("write", location, (address) => {
      if (append) {
        throw new UsageError(
          `Cannot append to ${displayPath(location)}: a file in a bucket can only be written ` +
            "whole. Use a local folder",
        );
      }
      const writer = new ObjectWriter(this.#cloud, this.#retry, fileAt(address));
      return {
        write: (bytes) => writer.write(bytes).catch(rethrow("write", location)),
        close: () => writer.close().catch(rethrow("write", location)),
        abort: () => writer.abort(),
      };
    });
  }

  async *list(
    folder: string,
    accept: Accept = () => true,
  ): AsyncGenerator<ListedFile> {
    try {
      yield* listFiles(this.#cloud, this.#retry, parseAddress(folder), accept);
    } catch (error) {
      rethrow("list", folder)(error);
    }
  }

  delete(location: string): Promise<void> {
    return at("delete", location, async (address) => {
      if (!address.key) throw new TransferError("it is a whole bucket. Use a folder in it");
      await this.#retry(() => this.#cloud.delete(address));
      await this.#deleteAll(address.bucket, listObjects(this.#cloud, this.#retry, address));
    });
  }

  copy(from: string, to: string): Promise<void> {
    return between("copy", from, to, async (source, target) => {
      if (!await this.#copyFile(source, target)) throw new TransferError("there is no such file");
    });
  }

  /** Nothing is deleted until everything is copied, so an interrupted move can be repeated. */
  move(from: string, to: string): Promise<void> {
    return between("move", from, to, async (source, target) => {
      if (await this.#copyFile(source, target)) {
        if (!isSame(source, target)) await this.#retry(() => this.#cloud.delete(source));
        return;
      }
      const [before, after] = [prefixOf(source), prefixOf(target)];
      if (source.bucket === target.bucket && after.startsWith(before)) {
        throw new TransferError("a folder cannot go into itself");
      }
      const objects = await Array.fromAsync(listObjects(this.#cloud, this.#retry, source));
      if (objects.length === 0) throw new TransferError("there is no such file");
      await forEachAtOnce(REQUESTS_AT_ONCE, objects, async (object) => {
        if (object.key.endsWith("/")) return;
        const name = { bucket: target.bucket, key: after + object.key.slice(before.length) };
        await this.#cloud.copy({ ...object, bucket: source.bucket }, name, this.#retry);
      });
      await this.#deleteAll(source.bucket, objects);
    });
  }

  createIfAbsent(location: string, bytes: Uint8Array): Promise<boolean> {
    return at("write", location, (address) => {
      const nonce = uniqueName();
      return this.#retry(async () => {
        if (await this.#cloud.put(fileAt(address), bytes, nonce, null)) return true;
        // The existing object may be ours, from an earlier attempt or a retry within `fetch`.
        return (await this.#cloud.head(address))?.nonce === nonce;
      });
    });
  }

  compareAndSwap(location: string, expected: Uint8Array, next?: Uint8Array): Promise<boolean> {
    return at("write", location, (address) => {
      const nonce = uniqueName();
      let mayHaveDeleted = false;
      return this.#retry(async () => {
        const found = await this.#cloud.head(fileAt(address));
        if (!found) return mayHaveDeleted;
        if (found.nonce === nonce) return true;
        const { size, stamp } = found;
        if (size !== expected.length || !await this.#holds(address, stamp, expected)) return false;
        if (next) {
          if (await this.#cloud.put(address, next, nonce, stamp)) return true;
        } else {
          const before = mayHaveDeleted;
          mayHaveDeleted = true;
          if (await this.#cloud.delete(address, stamp)) return true;
          mayHaveDeleted = before;
        }
        // Retry, because only reading it again shows who changed it and whether its contents
        // differ.
        throw contested();
      });
    });
  }

  async #holds(name: ObjectName, stamp: string, expected: Uint8Array): Promise<boolean> {
    const target = Buffer.alloc(expected.length);
    const pinned = { ...name, pinned: stamp };
    await readObject(this.#cloud, (attempt) => attempt(), pinned, { offset: 0, target })
      .catch((error: unknown) => {
        throw error instanceof ObjectChanged ? contested() : error;
      });
    return target.equals(expected);
  }

  async #head(name: ObjectName): ReturnType<Provider["head"]> {
    return name.key ? await this.#retry(() => this.#cloud.head(name)) : undefined;
  }

  /** Returns whether there was such a file. */
  async #copyFile(source: ObjectName, target: ObjectName): Promise<boolean> {
    const found = await this.#head(source);
    if (found && !isSame(source, target)) {
      await this.#cloud.copy({ ...source, ...found }, fileAt(target), this.#retry);
    }
    return found !== undefined;
  }

  async #deleteAll(
    bucket: string,
    objects: Iterable<{ key: string }> | AsyncIterable<{ key: string }>,
  ): Promise<void> {
    const cloud = this.#cloud;
    async function* batches(): AsyncGenerator<string[]> {
      const keys: string[] = [];
      for await (const { key } of objects) {
        if (keys.push(key) === cloud.batchSize) yield keys.splice(0);
      }
      if (keys.length > 0) yield keys;
    }
    await forEachAtOnce(BATCHES_AT_ONCE, batches(), async (keys) => {
      if (await this.#retry(() => cloud.deleteMany(bucket, keys))) return;
      await forEachAtOnce(
        REQUESTS_AT_ONCE / BATCHES_AT_ONCE,
        keys,
        (key) => this.#retry(() => cloud.delete({ bucket, key })),
      );
    });
  }
}

function contested(): TransientError {
  return new TransientError("others keep changing it");
}

let warnedAt = -Infinity;

/** Retries can take a minute, which would look like a hang without a warning. */
function warnOfDelay({ message }: TransientError, pauseMs: number): void {
  if (pauseMs < NOTICEABLE_MS || performance.now() - warnedAt < WARN_EVERY_MS) return;
  warnedAt = performance.now();
  console.error(printable(`Warning: Cannot use a bucket yet: ${message}. Trying again.`));
}

function isSame(a: ObjectName, b: ObjectName): boolean {
  return a.bucket === b.bucket && a.key === b.key;
}

function fileAt<T extends ObjectName>(name: T): T {
  if (name.key) return name;
  throw new TransferError("it is a bucket, not a file");
}

function rethrow(verb: string, location: string): (error: unknown) => never {
  return (error) => {
    if (!(error instanceof TransferError)) throw error;
    if (error instanceof RetriesExhausted || error instanceof AccessError) noteOutage();
    throw new ShardlineError(`Cannot ${verb} ${displayPath(location)}: ${error.message}`);
  };
}

/** Runs `work` on the parsed location, and adds the operation and location to a transfer error. */
function at<T>(
  verb: string,
  location: string,
  work: (address: BucketAddress) => T | Promise<T>,
): Promise<T> {
  return Promise.try(() => work(parseAddress(location))).catch(rethrow(verb, location));
}

function between(
  verb: string,
  from: string,
  to: string,
  work: (source: BucketAddress, target: BucketAddress) => Promise<void>,
): Promise<void> {
  return at(`${verb} ${displayPath(from)} to`, to, (target) => {
    if (schemeOf(from) !== target.scheme) throw new TransferError("they are in different stores");
    return work(parseAddress(from), target);
  });
}
