import { createHash } from "node:crypto";
import { uniqueName } from "../base/digest.ts";
import { messageOf, ShardlineError } from "../base/errors.ts";
import { formatCount } from "../base/text.ts";
import { writeWith } from "../store/bytes.ts";
import { storeFor } from "../store/location.ts";
import type { Writer } from "../store/store.ts";
import { type Checksum, compareChecksums } from "./checksums.ts";

const STALL_SECONDS = 60;

interface Request {
  url: string;
  expected: Checksum | undefined;
  signal: AbortSignal | undefined;
}

/** Saves a URL's body. The file gets its name only once it is whole and checked. */
export async function fetchFile(request: Request, target: string): Promise<void> {
  const draft = `${target}.${uniqueName()}.draft`;
  await writeWith(draft, { durable: true }, (writer) => receive(request, writer));
  await storeFor(target).move(draft, target);
}

async function receive({ url, expected, signal }: Request, writer: Writer): Promise<void> {
  const stop = new AbortController();
  let timer: ReturnType<typeof setTimeout> | undefined;
  const expectMore = (): void => {
    clearTimeout(timer);
    const stalled = (): void => stop.abort(new Error(`nothing arrived for ${STALL_SECONDS} s`));
    timer = setTimeout(stalled, STALL_SECONDS * 1000);
  };
  try {
    expectMore();
    const response = await fetch(url, {
      signal: AbortSignal.any(signal ? [stop.signal, signal] : [stop.signal]),
      headers: { "accept-encoding": "identity" },
    });
    if (!response.ok) throw new Error(`the server answered with status ${response.status}`);
    const isPage = response.headers.get("content-type")?.startsWith("text/html");
    if (isPage && !expected && !/(\.html?|\/)$/.test(new URL(url).pathname)) {
      throw new Error("the server sent a web page instead of the file");
    }
    const hash = createHash("sha256");
    let size = 0;
    for await (const chunk of response.body ?? []) {
      expectMore();
      hash.update(chunk);
      size += chunk.length;
      await writer.write(chunk);
    }
    const announced = Number(response.headers.get("content-length"));
    if (size < announced && !response.headers.has("content-encoding")) {
      throw new Error(`only ${formatCount(size)} of ${formatCount(announced)} bytes arrived`);
    }
    const difference = expected && compareChecksums(expected, { size, sha256: hash.digest("hex") });
    if (difference) {
      throw new Error(`${isPage ? "a web page arrived" : "its checksum is wrong"}${difference}`);
    }
  } catch (error) {
    signal?.throwIfAborted();
    if (error instanceof ShardlineError) throw error;
    const cause = error instanceof Error && error.cause ? ` (${messageOf(error.cause)})` : "";
    throw new ShardlineError(`Cannot download ${url}: ${messageOf(error)}${cause}`);
  } finally {
    clearTimeout(timer);
    stop.abort();
  }
}
