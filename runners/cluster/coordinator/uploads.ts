import { HTTPException } from "hono/http-exception";
import { quote } from "../../../src/base/text.ts";
import type { Job } from "../../../src/dataflow/job.ts";
import type { Manifest } from "../../../src/dataflow/stage.ts";
import { storeFor } from "../../../src/store/location.ts";

/** One piece of a file. */
export interface Chunk {
  offset: number;
  bytes: Uint8Array;
  /** How the file ends, if this is its last piece. */
  end: "plain" | "durable" | undefined;
}

const refuse = (message: string): HTTPException => new HTTPException(400, { message });

/** The files that one attempt sends to the coordinator's disk. No file stays open between pieces. */
export class Uploads {
  readonly #job: Job;
  readonly #files = new Map<string, { size: number; state: "open" | "whole" | "removed" }>();
  #queue: Promise<unknown> = Promise.resolve();

  constructor(job: Job) {
    this.#job = job;
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.#queue.then(work);
    this.#queue = done.catch(() => {});
    return done;
  }

  /** A piece that has come before changes nothing. */
  append(name: string, { offset, bytes, end }: Chunk): Promise<void> {
    return this.#inTurn(async () => {
      const file = this.#files.get(name) ?? { size: 0, state: "open" };
      this.#files.set(name, file);
      if (file.state !== "open" || offset < file.size) return;
      if (offset > file.size) throw refuse(`${quote(name)} has ${file.size} bytes, not ${offset}`);
      const location = this.#job.locate(name);
      // If this fails, the file holds an unknown part of the piece, and can never be whole.
      file.state = "removed";
      const writer = await storeFor(location).write(location, {
        append: true,
        durable: end === "durable",
      });
      try {
        await writer.write(bytes);
        await writer.close();
      } catch (error) {
        await writer.abort();
        throw error;
      }
      Object.assign(file, { size: offset + bytes.length, state: end ? "whole" : "open" });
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

  /** Refuses a manifest that names a file which has not arrived whole. */
  check({ files }: Manifest): void {
    for (const [name, size] of files) {
      const file = this.#files.get(name);
      if (file?.state !== "whole" || file.size !== size) {
        throw refuse(`${quote(name)} has not arrived with ${size} bytes`);
      }
    }
  }
}
