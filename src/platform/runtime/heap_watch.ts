import { getHeapStatistics } from "node:v8";

/**
 * Calls `onExhausted` after this thread has hit its heap limit. Deno then abandons the running code
 * without an error or an event, and the only visible sign is that it has raised the limit.
 */
export function watchHeap(onExhausted: () => void): void {
  if (!("Deno" in globalThis)) return;
  const limit = getHeapStatistics().heap_size_limit;
  setInterval(() => getHeapStatistics().heap_size_limit > limit && onExhausted(), 100);
}
