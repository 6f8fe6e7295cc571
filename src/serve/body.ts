import type { Context } from "hono";
import type { Connection } from "../platform/http/listen.ts";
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
  // An app that is called in its own process has no connection.
  const connection: Connection | undefined = c.env;
  let first: IteratorResult<Uint8Array> | undefined = await chunks.next();
  let ended = false;
  async function cancel(): Promise<void> {
    ended = true;
    await chunks.return(undefined);
  }
  // A body that nobody has begun to send is not cancelled when its client leaves.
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
