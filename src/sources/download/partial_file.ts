import { createHash, type Hash } from "node:crypto";
import { remove, stat } from "../../storage/bytes.ts";
import { storeFor } from "../../storage/location.ts";
import { type Checksum, hashFile } from "./checksums.ts";
import { loadRecord, saveRecord } from "./record.ts";

/** The response headers that describe a body. */
export interface BodyInfo {
  /** A strong ETag, or else the time of the last change. Either can go in `If-Range`. */
  validator?: string;
  total?: number;
  /** From `Content-Disposition`. */
  name?: string;
  type?: string;
  encoding?: string;
}

/** A partly downloaded body. It is kept on disk, so that a later process can resume it. */
export class PartialFile {
  readonly location: string;
  facts: BodyInfo = {};
  size = 0;
  /** Whether it was assembled from more than one response. */
  wasResumed = false;
  #hash: Hash = createHash("sha256");

  constructor(location: string) {
    this.location = location;
  }

  /** Loads the partial file that an earlier process left. */
  async load(signal: AbortSignal): Promise<void> {
    const record = await loadRecord(`${this.location}.json`);
    const size = (await stat(this.location))?.size;
    if (!record.version || !size) return;
    const [validator, name, type, encoding] = ["validator", "name", "type", "encoding"]
      .map((field) => typeof record[field] === "string" ? record[field] : undefined);
    const total = typeof record.total === "number" ? record.total : undefined;
    this.#hash = await hashFile(this.location, size, signal);
    this.facts = { validator, total, name, type, encoding };
    [this.size, this.wasResumed] = [size, true];
  }

  async discard(): Promise<void> {
    await remove(this.location);
    await remove(`${this.location}.json`);
    [this.facts, this.size, this.wasResumed, this.#hash] = [{}, 0, false, createHash("sha256")];
  }

  async restart(facts: BodyInfo): Promise<void> {
    await this.discard();
    await saveRecord(`${this.location}.json`, this.facts = facts);
  }

  /**
   * Appends chunks, and keeps those that arrived before a failure. `after` is called with each
   * chunk's length.
   */
  async append(chunks: AsyncIterable<Uint8Array>, after: (count: number) => void): Promise<void> {
    this.wasResumed = this.size > 0;
    const options = { durable: true, append: true };
    const writer = await storeFor(this.location).write(this.location, options);
    try {
      for await (const chunk of chunks) {
        await writer.write(chunk);
        this.#hash.update(chunk);
        this.size += chunk.length;
        after(chunk.length);
      }
    } finally {
      await writer.close();
    }
  }

  checksum(): Checksum {
    return { size: this.size, sha256: this.#hash.copy().digest("hex") };
  }
}
