import { FRAME_OVERHEAD } from "../../../formats/tfrecord/frames.ts";
import { MiB } from "../../../platform/text.ts";
import { isDistant } from "../../../storage/location.ts";
import { mapFiles } from "../../../storage/many.ts";
import { Cursor } from "./cursor.ts";
import { compareHashes, type HashRange } from "./entry.ts";
import { BLOCK_BYTES, type Run, type RunFolder } from "./run.ts";

/** The minimum buffer for each run's index: one full block. */
const READ_BYTES = BLOCK_BYTES + FRAME_OVERHEAD;
/**
 * The total buffer that the runs share, if that exceeds the minimum. The second is for networks.
 */
const [SHARED_BYTES, DISTANT_SHARED_BYTES] = [2 * MiB, 16 * MiB];

/** The memory of the last merge's cursors, kept for the next. */
let spare: Uint8Array | undefined;

/** Runs in source order, with the part of them to read. */
export interface MergeInput {
  folder: RunFolder;
  runs: readonly Run[];
  range: HashRange;
}

// Ties keep source order, so the result does not depend on how records fell into runs.
function precedes(a: Cursor, b: Cursor): boolean {
  if (a.prefix !== b.prefix) return a.prefix < b.prefix;
  return (compareHashes(a.view, a.at, b.view, b.at) || a.rank - b.rank) < 0;
}

function siftDown(heap: Cursor[], cursor: Cursor): void {
  let at = 0;
  for (let child = 1; child < heap.length; child = 2 * at + 1) {
    if (child + 1 < heap.length && precedes(heap[child + 1]!, heap[child]!)) child++;
    if (precedes(cursor, heap[child]!)) break;
    heap[at] = heap[child]!;
    at = child;
  }
  heap[at] = cursor;
}

/** Restores the heap after its top cursor has advanced, or removes that cursor if it has ended. */
function fixHeap(heap: Cursor[], hasMore: boolean): void {
  const next = hasMore ? heap[0]! : heap.pop()!;
  if (heap.length > 0) siftDown(heap, next);
}

type Visit = (cursor: Cursor) => void | Promise<void>;

/** Visits entries until it must wait. Runtimes compile this loop far faster than an async one. */
function drain(heap: Cursor[], visit: Visit): Promise<void> | undefined {
  while (heap.length > 0) {
    const cursor = heap[0]!;
    const busy = visit(cursor);
    const moved = busy ? advanceAfter(busy, cursor) : cursor.advance();
    if (typeof moved !== "boolean") return fixHeapAfter(moved, heap);
    fixHeap(heap, moved);
  }
}

async function advanceAfter(busy: Promise<void>, cursor: Cursor): Promise<boolean> {
  await busy;
  return cursor.advance();
}

async function fixHeapAfter(moved: Promise<boolean>, heap: Cursor[]): Promise<void> {
  fixHeap(heap, await moved);
}

function overlaps(a: HashRange, b: HashRange): boolean {
  return !(a.to && b.from && a.to <= b.from) && !(b.to && a.from && b.to <= a.from);
}

/**
 * The second half of the external sort: it visits the entries of a range in order. Only the runs'
 * indexes are read. When `visit` returns a promise, the merge waits for it.
 */
export async function mergeEntries(
  { folder, runs, range }: MergeInput,
  visit: Visit,
): Promise<void> {
  const relevant = runs.filter((run) => overlaps(run, range));
  if (relevant.length === 0) return;
  const near = folder.locate(relevant[0]!.name);
  const shared = isDistant(near) ? DISTANT_SHARED_BYTES : SHARED_BYTES;
  const each = Math.max(READ_BYTES, Math.floor(shared / Math.max(16, relevant.length)));
  const needed = relevant.length * each;
  const memory = spare && spare.length >= needed ? spare : new Uint8Array(needed);
  spare = undefined;
  const opened = await mapFiles(near, relevant, (run, rank) => {
    const buffer = memory.subarray(rank * each, (rank + 1) * each);
    return Cursor.open(folder, run, { rank, range, buffer });
  });
  const heap = opened.filter((cursor) => cursor !== undefined);
  heap.sort((a, b) => precedes(a, b) ? -1 : 1);
  for (let busy; (busy = drain(heap, visit));) await busy;
  spare = memory;
}
