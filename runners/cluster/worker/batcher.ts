import { setImmediate } from "node:timers/promises";
import { LIMITS } from "../protocol.ts";

/**
 * Combines the items that are requested in the same event-loop turn into one request, within the
 * protocol's limits. `send` returns one result for each item.
 */
export function batcher<Item, Result>(
  send: (items: Item[]) => Promise<Result[]>,
  bytesOf: (item: Item) => number = () => 0,
): (item: Item) => Promise<Result> {
  let open: { items: Item[]; bytes: number; results: Promise<Result[]> } | undefined;
  return async (item) => {
    const bytes = bytesOf(item);
    const isFull = open &&
      (open.items.length === LIMITS.batchFiles || open.bytes + bytes > LIMITS.chunkBytes);
    if (!open || isFull) {
      const items: Item[] = [];
      const results = setImmediate().then(() => {
        if (open?.items === items) open = undefined;
        return send(items);
      });
      open = { items, bytes: 0, results };
    }
    open.bytes += bytes;
    const index = open.items.push(item) - 1;
    return (await open.results)[index]!;
  };
}
