// https://cloud.google.com/storage/docs/performing-resumable-uploads

import { crc32c, formatCrc } from "../cloud/crc32c.ts";
import type { Retry, Upload } from "../cloud/provider.ts";
import type { CloudResponse } from "../cloud/responses.ts";
import { TransferError, TransientError } from "../http/client.ts";
import { type GcsClient, type GcsRequest, jsonOf } from "./gcs_client.ts";

const INCOMPLETE = 308;
const CANCELLED = 499;

/** `discard` deletes a generation of the object. */
export function resumableUpload(
  client: GcsClient,
  session: GcsRequest,
  retry: Retry,
  discard: (stamp: string) => Promise<unknown>,
): Upload {
  /** The bytes that the server has confirmed. */
  let confirmed = 0;
  let crc = 0;

  /** The server ignores bytes that it already has, so a failed attempt can simply be repeated. */
  function send(part: Uint8Array, isLast: boolean): Promise<CloudResponse> {
    const [start, end] = [confirmed, confirmed + part.length];
    crc = crc32c(part, crc);
    return retry(async () => {
      const range = confirmed < end ? `${confirmed}-${end - 1}` : "*";
      const reply = await client.ask({
        ...session,
        method: "PUT",
        headers: {
          "content-range": `bytes ${range}/${isLast ? end : "*"}`,
          ...isLast && { "x-goog-hash": `crc32c=${formatCrc(crc)}` },
        },
        body: part.subarray(confirmed - start),
      }, [INCOMPLETE]);
      if (reply.status !== INCOMPLETE && isLast) return reply;
      confirmed = Number(/^bytes=0-(\d+)$/.exec(reply.headers.get("range") ?? "")?.[1] ?? -1) + 1;
      if (reply.status !== INCOMPLETE || confirmed < start || confirmed > end) {
        throw new TransferError("the server has lost track of the upload");
      }
      if (confirmed === end && !isLast) return reply;
      throw new TransientError("the server kept only some of the bytes");
    }, () => confirmed);
  }

  return {
    add: async (part) => void await send(part, false),
    async finish(part) {
      const { crc32c: stored, generation } = jsonOf(await send(part, true));
      // Cloud Storage has checked this itself, but an emulator may not have.
      if (stored === undefined || stored === formatCrc(crc)) return;
      await retry(() => discard(String(generation)));
      throw new TransferError("its bytes were damaged on the way to the server");
    },
    async cancel() {
      const request = { ...session, method: "DELETE", body: new Uint8Array() };
      await client.ask(request, [CANCELLED, 404, 410]);
    },
  };
}
