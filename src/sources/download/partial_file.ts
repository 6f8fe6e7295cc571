import { createHash, type Hash } from "node:crypto";
import { remove, stat } from "../../storage/bytes.ts";
import { storeFor } from "../../storage/location.ts";
import { type Checksum, hashFile } from "./checksums.ts";
import { loadRecord, saveRecord } from "./record.ts";

/** What the server said about a body when it began to send it. */
export interface BodyFacts {
  /** A strong ETag, or else the time of the last change. Either can go in `If-Range`. */
  validator?: string;
  total?: number;
  /** From `Content-Disposition`. */
  name?: string;
  type?: string;
  encoding?: string;
}

/** The start of a body. It outlives its process, so that the next can ask for the rest. */
export class PartialFile {
  readonly location: string;
  facts: BodyFacts = {};
  size = 0;
  /** Whether more than one answer went into it. */
  pieced = false;
  #hash: Hash = createHash("sha256");

  constructor(location: string) {
    this.location = location;
  }

  /** Takes up what an earlier process left. */
  async load(signal: AbortSignal): Promise<void> {
    const record = await loadRecord(`${this.location}.json`);
    const size = (await stat(this.location))?.size;
    if (!record.version || !size) return;
    const [validator, name, type, encoding] = ["validator", "name", "type", "encoding"]
      .map((field) => typeof record[field] === "string" ? record[field] : undefined);
    const total = typeof record.total === "number" ? record.total : undefined;
    this.#hash = await hashFile(this.location, size, signal);
    this.facts = { validator, total, name, type, encoding };
    [this.size, this.pieced] = [size, true];
  }

  async discard(): Promise<void> {
    await remove(this.location);
    await remove(`${this.location}.json`);
    [this.facts, this.size, this.pieced, this.#hash] = [{}, 0, false, createHash("sha256")];
  }

  async restart(facts: BodyFacts): Promise<void> {
    await this.discard();
    await saveRecord(`${this.location}.json`, this.facts = facts);
  }

  /** Keeps whatever came before a failure. `after` is called with each chunk's length. */
  async append(chunks: AsyncIterable<Uint8Array>, after: (count: number) => void): Promise<void> {
    this.pieced = this.size > 0;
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
