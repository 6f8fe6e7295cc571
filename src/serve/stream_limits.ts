// Limits on a client's stream options, which determine how much of the stream is held in memory.

import { totalmem } from "node:os";
import process from "node:process";
import { HTTPException } from "hono/http-exception";
import {
  IMAGE_EXPANSION,
  layoutOf,
  type LeafLayout,
  leavesIn,
} from "../dataset/read/columns/layout.ts";
import type { Dataset } from "../dataset/read/dataset.ts";
import type { ExportOptions } from "../dataset/read/export.ts";
import { normaliseShuffle } from "../dataset/read/order/shuffle.ts";
import { RecordSelection, segmentsOf } from "../dataset/read/selection.ts";
import { slicesOf } from "../dataset/read/splits.ts";
import { ARRAYS, isComplex } from "../features/dtype.ts";
import { elementsIn } from "../features/shapes.ts";
import { viewOf } from "../features/view.ts";
import { UsageError } from "../platform/errors.ts";
import { formatBytes, formatCount, MiB } from "../platform/text.ts";

const MAX_BATCH = 128 * MiB;
const MAX_WINDOW = 128 * MiB;
const MAX_RESIZED = 16 * MiB;
/** The most parts in a split expression. Each part may add an entry for every shard. */
const MAX_TERMS = 100;

/** Estimates for values that the metadata does not give. */
const [IMAGES_IN_SEQUENCE, RECORD_OVERHEAD] = [16, 64];
/** A stream holds several batches: those that are read ahead, copies of them, and garbage. */
const COPIES = 8;
/** The reader's own default batch size in bytes, unless the whole stream is smaller. */
const USUAL_BATCH = 8 * MiB;

export function checkTerms(split: string | undefined): void {
  if ((split?.split("+").length ?? 1) <= MAX_TERMS) return;
  throw new UsageError(`split may join at most ${MAX_TERMS} parts with +`);
}

/** Estimates the memory of a stream with valid options. Throws if the options exceed a limit. */
export function memoryOf(dataset: Dataset, options: ExportOptions, numExamples: number): number {
  const { size, recordBytes } = new RecordSelection(segmentsOf(slicesOf(dataset, options.split)));
  const leaves = leavesIn(layoutOf(viewOf({ kind: "dict", fields: dataset.features }, options)));
  const resized = resizedBytes(leaves, options);
  if (resized > MAX_RESIZED) {
    throw new UsageError(
      `resize would make about ${formatBytes(resized)} of pixels for each example, ` +
        `and the limit is ${formatBytes(MAX_RESIZED)}. Ask for a smaller size`,
    );
  }
  const stored = recordBytes + RECORD_OVERHEAD;
  const others = leaves.filter(({ spec }) => !options.resize || spec.kind !== "image");
  const decoded = stored + resized + decodedBytes(others, recordBytes);
  const { batchSize = 1, shuffle } = options;
  const { windowSize = 1 } = shuffle ? normaliseShuffle(shuffle) : {};
  const batch = within("batch_size", Math.min(batchSize, numExamples), decoded, MAX_BATCH);
  const window = within("window_size", Math.min(windowSize, size), stored, MAX_WINDOW);
  return COPIES * Math.max(batch + window, Math.min(USUAL_BATCH, numExamples * decoded));
}

/**
 * Returns the bytes of `count` examples, or throws above the limit. One example is always allowed.
 */
function within(option: string, count: number, each: number, most: number): number {
  const allowed = Math.max(1, Math.floor(most / each));
  if (count <= allowed) return count * each;
  throw new UsageError(
    `${option} may be at most ${formatCount(allowed)} here: an example takes about ` +
      `${formatBytes(each)}, and the limit is ${formatBytes(most)}`,
  );
}

function elementBytes({ dtype }: LeafLayout): number {
  if (dtype === "string" || dtype === "bytes") return 1;
  return isComplex(dtype) ? 8 : ARRAYS[dtype].BYTES_PER_ELEMENT;
}

function resizedBytes(leaves: LeafLayout[], { resize }: ExportOptions): number {
  if (!resize) return 0;
  const pixels = (resize.height ?? resize.width!) * (resize.width ?? resize.height!);
  return leaves.filter(({ spec }) => spec.kind === "image").reduce((sum, leaf) => {
    const images = leaf.lengths.reduce<number>(
      (n, length) => n * (length ?? IMAGES_IN_SEQUENCE),
      1,
    );
    return sum + images * pixels * (leaf.shape[2] ?? 3) * elementBytes(leaf);
  }, 0);
}

/**
 * Leaves of variable size share the record's bytes, so only the largest expansion factor counts.
 */
function decodedBytes(leaves: LeafLayout[], recordBytes: number): number {
  let [fixed, expansion] = [0, 0];
  for (const leaf of leaves) {
    const { spec, dtype, varies, lengths, width } = leaf;
    fixed += elementsIn(lengths) * width * elementBytes(leaf);
    if (dtype === "string" || dtype === "bytes") expansion = Math.max(expansion, 1);
    else if (varies || lengths.includes(null)) {
      expansion = Math.max(expansion, spec.kind === "image" ? IMAGE_EXPANSION : elementBytes(leaf));
    }
  }
  return fixed + expansion * recordBytes;
}

/** The memory that all open streams share: by default half of the machine's, or the container's. */
export class StreamBudget {
  readonly #bytes: number;
  #taken = 0;

  constructor(bytes = Math.min(totalmem(), process.constrainedMemory?.() || Infinity) / 2) {
    this.#bytes = bytes;
  }

  /**
   * Reserves `bytes` from the first chunk until `chunks` ends. A sole stream is always admitted.
   */
  async *hold<T>(bytes: number, chunks: AsyncIterable<T>): AsyncGenerator<T> {
    const share = Math.ceil(bytes);
    if (this.#taken > 0 && this.#taken + share > this.#bytes) {
      throw new HTTPException(503, {
        message: "The streams that are open take all the memory that the server allows them. " +
          "Try again later, or with a smaller batch_size, window_size or resize",
      });
    }
    this.#taken += share;
    try {
      yield* chunks;
    } finally {
      this.#taken -= share;
    }
  }
}
