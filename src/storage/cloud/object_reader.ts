import { contentRange, receive } from "../http/body.ts";
import { contentLength, type HttpResponse, TransferError, TransientError } from "../http/client.ts";
import type { Part } from "../store.ts";
import type { ObjectName } from "./address.ts";
import type { Provider, Retry } from "./provider.ts";

export class ObjectChanged extends TransferError {
  constructor() {
    super("it changed in the bucket while it was read. Open it again");
  }
}

/**
 * Fills `target` from one version of an object: the pinned one, or else the latest. A response that
 * is cut short is resumed where it stopped.
 */
export function readObject(
  cloud: Provider,
  retry: Retry,
  name: ObjectName & { pinned?: string },
  { offset, target }: Part,
): Promise<number> {
  let stamp = name.pinned;
  let filled = 0;

  async function attempt(): Promise<number> {
    while (filled < target.length) {
      const [before, start] = [filled, offset + filled];
      const found = await cloud.get(name, `bytes=${start}-${offset + target.length - 1}`, stamp);
      try {
        if (stamp && (!found || (found.stamp ?? stamp) !== stamp)) {
          if (name.pinned) throw new ObjectChanged();
          [stamp, filled] = [undefined, 0];
          throw new TransientError("it keeps changing while it is read");
        }
        if (!found) throw new TransferError("there is no such file");
        const { length, isLast } = extentOf(found.answer, start);
        stamp ??= found.stamp;
        if (length === 0) break;
        await receive(found.answer.body, length, target.subarray(before), (count) => {
          filled = before + count;
        });
        if (isLast) break;
      } finally {
        await found?.answer.release();
      }
    }
    return filled;
  }
  return retry(attempt, () => filled);
}

/** How many bytes from `start` a response carries, and whether they reach the object's end. */
function extentOf(
  { status, headers }: HttpResponse,
  start: number,
): { length: number; isLast: boolean } {
  const whole = status === 200 ? contentLength(headers) : undefined;
  if (status === 416 || (whole ?? Infinity) <= start) return { length: 0, isLast: true };
  if (status === 206) {
    const { end, total } = contentRange(headers, start);
    return { length: end - start, isLast: end === total };
  }
  if (whole !== undefined && start === 0) return { length: whole, isLast: true };
  throw new TransferError("the server ignores requests for a range of bytes");
}
