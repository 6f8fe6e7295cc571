// The driver computes everything that is costly or differs between machines (downloads, listings,
// `once`) and records the results, called answers. Workers run the same code and replay the
// answers, so they all build the same graph.

import { decodeValue } from "../../data/value_reader.ts";
import { encodeValue } from "../../data/value_writer.ts";
import { digest } from "../../platform/digest.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { MiB } from "../../platform/text.ts";
import { joinLocation } from "../../storage/location.ts";
import type { ItemList, Source } from "../graph/source.ts";
import { createRecord, readRecord } from "./records.ts";

const MAX_ITEMS_PER_PAGE = 2048;

export interface Answers {
  /** `question` is also how messages name the answer, as in `once("vocabulary")`. */
  ask<T>(question: string, compute: () => T | PromiseLike<T>): Promise<T>;
}

interface AnswerIndex {
  /** An answer that failed is `null`. */
  answers: [question: string, encoded: Uint8Array | null][];
  /** For each source, how many items there are up to the end of each page. */
  pageEnds: number[][];
}

const pageFile = (folder: string, source: number, page: number): string =>
  joinLocation(folder, `${source}-${page}`);

/** `what` names the value in the error if it cannot be serialised. */
function encode(value: unknown, what: string): Uint8Array {
  try {
    return encodeValue(value);
  } catch (error) {
    if (!(error instanceof ShardlineError)) throw error;
    throw new ShardlineError(`Cannot send ${what} to the workers: ${error.message}`);
  }
}

/** Computes each answer once, and keeps it in serialised form. */
export class AnswerLog implements Answers {
  protected readonly answers = new Map<string, Promise<Uint8Array>>();

  async ask<T>(question: string, compute: () => T | PromiseLike<T>): Promise<T> {
    if (!this.answers.has(question)) {
      const answer = Promise.try(compute);
      this.answers.set(question, answer.then((v) => encode(v, `the result of ${question}`)));
    }
    // The driver also gets a decoded copy, so it sees exactly what the workers see.
    return decodeValue(await this.answers.get(question)!);
  }
}

export class Recorder extends AnswerLog {
  readonly #folder: string;
  readonly #pageEnds: number[][] = [];
  readonly #pageDigests: string[] = [];

  constructor(folder: string) {
    super();
    this.#folder = folder;
  }

  /** Records the items of the next source, a page at a time. `check` may throw for an item. */
  async list(source: Source<unknown>, check?: (item: unknown) => void): Promise<void> {
    const ends: number[] = [];
    const number = this.#pageEnds.push(ends) - 1;
    let [page, capacity] = [[] as unknown[], 1];
    const flush = async (): Promise<void> => {
      const bytes = encode(page, source.description);
      await createRecord(pageFile(this.#folder, number, ends.length), bytes);
      this.#pageDigests.push(digest([String(number), bytes]));
      ends.push((ends.at(-1) ?? 0) + page.length);
      const fitting = Math.ceil(page.length * MiB / bytes.length);
      capacity = Math.min(fitting, 8 * capacity, MAX_ITEMS_PER_PAGE);
      page = [];
    };
    for await (const item of source.items?.() ?? []) {
      check?.(item);
      if (page.push(item) >= capacity) await flush();
    }
    if (page.length > 0) await flush();
  }

  /** Writes the index, and returns a digest of all that was recorded. */
  async save(): Promise<string> {
    const index: AnswerIndex = { answers: [], pageEnds: this.#pageEnds };
    for (const question of [...this.answers.keys()].sort()) {
      // If an answer failed, `splits` caught the error and continued. Record the failure, so that
      // the workers do the same.
      index.answers.push([question, await this.answers.get(question)!.catch(() => null)]);
    }
    const bytes = encodeValue(index);
    await createRecord(joinLocation(this.#folder, "index"), bytes);
    return digest([bytes, ...this.#pageDigests]);
  }
}

export class Replay implements Answers {
  readonly #folder: string;
  readonly #answers: Map<string, Uint8Array | null>;
  readonly #pageEnds: number[][];

  private constructor(folder: string, index: AnswerIndex) {
    this.#folder = folder;
    this.#answers = new Map(index.answers);
    this.#pageEnds = index.pageEnds;
  }

  static async load(folder: string): Promise<Replay> {
    return new Replay(folder, decodeValue(await readRecord(joinLocation(folder, "index"))));
  }

  ask<T>(question: string): Promise<T> {
    const encoded = this.#answers.get(question);
    if (encoded) return Promise.resolve(decodeValue(encoded));
    const reason = encoded === null
      ? "it failed on the driver"
      : "it was not called on the driver. Call it in splits itself, not inside a step or a generator";
    return Promise.reject(new ShardlineError(`Cannot answer ${question}: ${reason}`));
  }

  /** Each answer, and then each page of items. */
  async *everything(): AsyncGenerator<unknown> {
    for (const encoded of this.#answers.values()) if (encoded) yield decodeValue(encoded);
    for (const [source, ends] of this.#pageEnds.entries()) {
      for (const page of ends.keys()) {
        yield decodeValue(await readRecord(pageFile(this.#folder, source, page)));
      }
    }
  }

  items<Item>(source: number): ItemList<Item> {
    const ends = this.#pageEnds[source]!;
    // The bytes are cached, not the items, because a step may change the element that it is given.
    let cached = { page: -1, bytes: new Uint8Array() as Uint8Array };
    const read = async (page: number): Promise<Item[]> => {
      if (cached.page !== page) {
        cached = { page, bytes: await readRecord(pageFile(this.#folder, source, page)) };
      }
      return decodeValue(cached.bytes);
    };
    return {
      length: ends.at(-1) ?? 0,
      async slice(start, end) {
        const parts = [];
        for (const [page, pageEnd] of ends.entries()) {
          const pageStart = ends[page - 1] ?? 0;
          if (pageEnd <= start || pageStart >= end) continue;
          parts.push((await read(page)).slice(Math.max(0, start - pageStart), end - pageStart));
        }
        return parts.flat();
      },
      async *[Symbol.asyncIterator]() {
        for (const page of ends.keys()) yield* await read(page);
      },
    };
  }
}
