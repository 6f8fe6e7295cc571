import type { Context } from "hono";
import { type Log, logFailure } from "./errors.ts";

/**
 * A body that makes a chunk only when the last has been taken, and ends `chunks` when the client
 * leaves. The first chunk is made at once, so that a failure there can still get a status.
 */
export async function bodyOf(
  c: Context,
  chunks: AsyncGenerator<Uint8Array>,
  log: Log | undefined,
): Promise<ReadableStream<Uint8Array>> {
  let first: IteratorResult<Uint8Array> | undefined = await chunks.next();
  return new ReadableStream({
    async pull(controller) {
      try {
        const next = first ?? await chunks.next();
        first = undefined;
        if (next.done) controller.close();
        else controller.enqueue(next.value);
      } catch (error) {
        logFailure(c, error, log);
        controller.error(error);
      }
    },
    cancel: async () => void await chunks.return(undefined),
  }, { highWaterMark: 0 });
}
