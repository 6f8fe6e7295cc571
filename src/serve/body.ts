import type { Context } from "hono";
import type { Connection } from "../platform/http/listen.ts";
import { type Log, logFailure } from "./errors.ts";

/**
 * Makes a response body that produces a chunk only after the previous one was consumed, and ends
 * `chunks` when the client disconnects. The first chunk is produced immediately, so that a failure
 * there can still become an error status.
 */
export async function bodyOf(
  c: Context,
  chunks: AsyncGenerator<Uint8Array>,
  log: Log | undefined,
): Promise<ReadableStream<Uint8Array>> {
  // There is no connection when the app is called in process.
  const connection: Connection | undefined = c.env;
  let first: IteratorResult<Uint8Array> | undefined = await chunks.next();
  let ended = false;
  async function cancel(): Promise<void> {
    ended = true;
    await chunks.return(undefined);
  }
  // A body that has not started sending is not cancelled on disconnect, so watch the signal too.
  const { signal } = c.req.raw;
  if (signal.aborted) await cancel();
  else signal.addEventListener("abort", cancel);
  return new ReadableStream({
    async pull(controller) {
      let next: IteratorResult<Uint8Array>;
      try {
        next = first ?? await chunks.next();
      } catch (error) {
        ended = true;
        logFailure(c, error, log);
        return connection ? connection.reset() : controller.error(error);
      }
      first = undefined;
      if (ended) return;
      if (next.done) controller.close();
      else controller.enqueue(next.value);
    },
    cancel,
  }, { highWaterMark: 0 });
}
