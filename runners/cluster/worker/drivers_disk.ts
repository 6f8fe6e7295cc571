import { join } from "node:path";
import { mapAtOnce } from "../../../src/platform/concurrency.ts";
import { ShardlineError } from "../../../src/platform/errors.ts";
import { displayPath } from "../../../src/platform/text.ts";
import { writeFile } from "../../../src/storage/bytes.ts";
import { brokenLink } from "../../../src/storage/local/listing.ts";
import { noteOutage } from "../../../src/storage/outage.ts";
import type { Accept, ListedFile, Part, Stat, Store, Writer } from "../../../src/storage/store.ts";
import {
  type Entries,
  type FileAnswer,
  type Grant,
  LIMITS,
  patienceMs,
  type Range,
} from "../protocol.ts";
import type { WorkerAssignment } from "./assignment.ts";
import { batcher } from "./batcher.ts";
import { type Call, CoordinatorClient, parseJson } from "./coordinator_client.ts";
import { FileUpload } from "./upload.ts";

/**
 * A store that accesses the driver's files through the coordinator: the job's inputs, and the files
 * that the current attempt writes. Requests are retried during an outage.
 */
export class DriversDisk implements Store {
  /** The lease of the current attempt. */
  lease: Grant | undefined;
  readonly #assignment: WorkerAssignment;
  readonly #client: CoordinatorClient;
  readonly #markFailed: (error: Error) => void;

  /** `markFailed` is called for each failure that a local build would not have had. */
  constructor(assignment: WorkerAssignment, markFailed: (error: Error) => void) {
    this.#assignment = assignment;
    this.#client = new CoordinatorClient(assignment.address, { hasConnected: true });
    this.#markFailed = markFailed;
  }

  #fail(error: Error): never {
    noteOutage();
    this.#markFailed(error);
    throw error;
  }

  #send(call: Omit<Call, "waitMs">): Promise<Uint8Array> {
    const { leaseMs } = this.#assignment;
    return this.#client.bytes({ ...call, waitMs: leaseMs / 2, patienceMs: patienceMs(leaseMs) })
      .catch((error: Error) => this.#fail(error));
  }

  #post(verb: string, body: unknown, targets?: Uint8Array[]): Promise<Uint8Array> {
    return this.#send({
      method: "POST",
      path: `/jobs/${this.#assignment.job}/${verb}`,
      body,
      targets,
    });
  }

  #valueOf<T>(answer: FileAnswer<T>): T {
    if ("value" in answer) return answer.value;
    const error = new ShardlineError(answer.error);
    if (answer.denied) this.#fail(error);
    throw error;
  }

  readonly #stat = batcher(async (paths: string[]) =>
    parseJson<FileAnswer<Stat | null>[]>(await this.#post("stat", paths))
  );

  async stat(path: string): Promise<Stat | undefined> {
    return this.#valueOf(await this.#stat(checkPathLength(path))) ?? undefined;
  }

  readonly #read = batcher(async (parts: (Part & { path: string })[]) => {
    const ranges = parts.map(({ path, offset, target }): Range => [path, offset, target.length]);
    const targets = parts.map(({ target }) => target);
    return parseJson<FileAnswer<number>[]>(await this.#post("read", ranges, targets));
  }, ({ target }) => target.length);

  async read(path: string, offset: number, whole: Uint8Array): Promise<number> {
    for (let done = 0;;) {
      const target = whole.subarray(done, done + LIMITS.chunkBytes);
      const part = { path: checkPathLength(path), offset: offset + done, target };
      const count = this.#valueOf(await this.#read(part));
      done += count;
      if (count < target.length || done === whole.length) return done;
    }
  }

  list(folder: string, accept: Accept = () => true): AsyncIterable<ListedFile> {
    return this.#walk(folder, accept, "", []);
  }

  async *#walk(
    folder: string,
    accept: Accept,
    prefix: string,
    ancestors: string[],
  ): AsyncGenerator<ListedFile> {
    const answer = parseJson<FileAnswer<Entries>>(
      await this.#post("list", { path: checkPathLength(folder) }),
    );
    const { folders, others, identity } = this.#valueOf(answer);
    if (ancestors.includes(identity)) return;
    const files = others.filter((name) => accept(prefix + name, "file"));
    const stats = await mapAtOnce(
      files,
      LIMITS.batchFiles,
      (name) => this.stat(join(folder, name)),
    );
    const statOf = new Map(files.map((name, i) => [name, stats[i]]));
    for (const name of [...files, ...folders.map((name) => `${name}/`)].sort()) {
      const path = join(folder, name);
      if (statOf.has(name)) yield { name: prefix + name, ...statOf.get(name) ?? brokenLink(path) };
      else if (accept(prefix + name.slice(0, -1), "folder")) {
        yield* this.#walk(path, accept, prefix + name, [...ancestors, identity]);
      }
    }
  }

  /** Returns the route for one of the current attempt's files. */
  #routeOf(path: string): string {
    const start = this.lease && join(this.#assignment.description.folder, this.lease.prefix);
    if (!start || !path.startsWith(start)) this.#refuse(path);
    return `/leases/${this.lease!.id}/files/${encodeURIComponent(path.slice(start.length))}`;
  }

  #refuse(path: string): never {
    this.#fail(
      new ShardlineError(
        `Cannot write ${displayPath(path)}: a worker may write only its own attempt's files`,
      ),
    );
  }

  write(path: string, { durable = false } = {}): Promise<Writer> {
    return Promise.try(() => {
      const route = this.#routeOf(path);
      return new FileUpload({
        append: async (offset, body, isLast) => {
          const query = `?offset=${offset}&durable=${durable}&last=${isLast}`;
          await this.#send({ method: "PUT", path: route + query, body });
        },
        remove: () => this.delete(path),
      });
    });
  }

  async delete(path: string): Promise<void> {
    await this.#send({ method: "DELETE", path: this.#routeOf(path) });
  }

  /** A plain write is enough, because no one else writes under this attempt's names. */
  async createIfAbsent(path: string, bytes: Uint8Array): Promise<boolean> {
    await writeFile(path, bytes);
    return true;
  }

  copy(_: string, to: string): Promise<void> {
    return Promise.try(() => this.#refuse(to));
  }

  move(from: string, to: string): Promise<void> {
    return this.copy(from, to);
  }

  compareAndSwap(path: string): Promise<boolean> {
    return Promise.try(() => this.#refuse(path));
  }
}

/**
 * Rejects an overlong path before it is sent. It is bad data, so it must fail as it would on the
 * driver, without failing the other paths in its batch.
 */
function checkPathLength(path: string): string {
  if (path.length <= LIMITS.pathLength) return path;
  throw new ShardlineError(`Cannot read ${displayPath(path).slice(0, 200)}…: its name is too long`);
}
