import { HTTPException } from "hono/http-exception";
import type { Job } from "../../../src/engine/job/job.ts";
import type { Manifest } from "../../../src/engine/job/stage.ts";
import { createPool } from "../../../src/platform/concurrency.ts";
import { MiB, quote } from "../../../src/platform/text.ts";
import { storeFor } from "../../../src/storage/location.ts";

/** The part of a file that one request carries. */
export interface UploadChunk {
  offset: number;
  bytes: Uint8Array;
  /** Whether the file must survive a power cut once its last chunk has been acknowledged. */
  durable: boolean;
  last: boolean;
}

interface Upload {
  size: number;
  state: "open" | "whole" | "removed";
  /** The size at which the latest sync began, and its error if any. */
  sync?: { size: number; failure: Promise<unknown> };
}

/** Syncing in the background keeps the disk busy while the next bytes come. */
const SYNC_EVERY = 16 * MiB;

const badRequest = (message: string): HTTPException => new HTTPException(400, { message });

/**
 * The files that one attempt sends to the coordinator's disk. No file stays open between chunks.
 */
export class Uploads {
  readonly #job: Job;
  readonly #files = new Map<string, Upload>();
  readonly #inTurn = createPool(1);

  constructor(job: Job) {
    this.#job = job;
  }

  /** Appending a chunk that was already received does nothing. */
  append(name: string, { offset, bytes, durable, last }: UploadChunk): Promise<void> {
    return this.#inTurn(async () => {
      const file = this.#files.get(name) ?? { size: 0, state: "open" };
      this.#files.set(name, file);
      if (file.state !== "open" || offset < file.size) return;
      if (offset > file.size) {
        throw badRequest(`${quote(name)} has ${file.size} bytes, not ${offset}`);
      }
      const location = this.#job.locate(name);
      // If this fails, the file holds an unknown part of the chunk, and can never be completed.
      file.state = "removed";
      file.size += bytes.length;
      const syncs = durable && (last || file.size - (file.sync?.size ?? 0) >= SYNC_EVERY);
      if (syncs) await throwAny(file.sync?.failure);
      const writer = await storeFor(location).write(location, { append: true, durable: syncs });
      try {
        await writer.write(bytes);
      } catch (error) {
        await writer.abort();
        throw error;
      }
      const failure = writer.close().then(
        () => undefined,
        (error: unknown) => writer.abort().then(() => error),
      );
      if (syncs) file.sync = { size: file.size, failure };
      if (!syncs || last) await throwAny(failure);
      file.state = last ? "whole" : "open";
    });
  }

  remove(name: string): Promise<void> {
    return this.#inTurn(() => {
      this.#files.set(name, { size: 0, state: "removed" });
      return this.#job.discard([name]);
    });
  }

  removeAll(): Promise<void> {
    return this.#inTurn(() => this.#job.discard(this.#files.keys()));
  }

  /** Throws if a manifest names a file that has not been uploaded completely. */
  check({ files }: Manifest): void {
    for (const [name, size] of files) {
      const file = this.#files.get(name);
      if (file?.state !== "whole" || file.size !== size) {
        throw badRequest(`${quote(name)} has not arrived with ${size} bytes`);
      }
    }
  }
}

async function throwAny(failure: Promise<unknown> | undefined): Promise<void> {
  const error = await failure;
  if (error) throw error;
}
