// Writes the members of an archive to a bucket, where each file costs a round trip.

import { Buffer } from "node:buffer";
import { MiB } from "../../platform/text.ts";
import { writeFile, writeWith } from "../../storage/bytes.ts";

/** A file up to this size is held in memory, and sent while the next ones are read. */
const SMALL_BYTES = MiB;
const UPLOADS_AT_ONCE = 32;

export class BucketUploads {
  /** The running uploads, by target. These promises never reject. */
  readonly #running = new Map<string, Promise<void>>();
  readonly #failure = new AbortController();

  /** Consumes all the chunks. The file may not exist until `finish` returns. */
  async add(chunks: AsyncIterable<Uint8Array>, target: string): Promise<void> {
    // If two files have the same name, the last one must win.
    await this.#running.get(target);
    while (this.#running.size >= UPLOADS_AT_ONCE) await Promise.race(this.#running.values());
    this.#failure.signal.throwIfAborted();
    const held: Uint8Array[] = [];
    let size = 0;
    const rest = (async function* () {
      yield* chunks;
    })();
    for (let next; size <= SMALL_BYTES && !(next = await rest.next()).done;) {
      held.push(Buffer.from(next.value));
      size += next.value.length;
    }
    if (size > SMALL_BYTES) {
      return writeWith(target, {}, async (writer) => {
        await writer.write(Buffer.concat(held));
        for await (const chunk of rest) await writer.write(chunk);
      }).finally(() => rest.return());
    }
    const upload = writeFile(target, Buffer.concat(held))
      .catch((error: unknown) => this.#failure.abort(error))
      .finally(() => this.#running.delete(target));
    this.#running.set(target, upload);
  }

  /** Waits until no upload is running. */
  async waitForIdle(): Promise<void> {
    await Promise.all(this.#running.values());
  }

  async finish(): Promise<void> {
    await this.waitForIdle();
    this.#failure.signal.throwIfAborted();
  }
}
