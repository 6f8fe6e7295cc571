// Serves the images and audio clips that pages refer to.

import type { Context } from "hono";
import { HTTPException } from "hono/http-exception";
import { listOf } from "../../features/items.ts";
import type { FeatureSpec } from "../../features/spec.ts";
import { digest } from "../../platform/digest.ts";
import { quote } from "../../platform/text.ts";
import { parseRange } from "../range.ts";
import { audioFile } from "./audio.ts";
import { rootOf, valueAt } from "./columns.ts";
import { type SplitRequest, wholeNumber } from "./links.ts";
import { displayableImage } from "./pixels.ts";
import { placeOf } from "./read_examples.ts";

type Bytes = Uint8Array<ArrayBuffer>;

function parseSteps(text: string): unknown[] {
  try {
    return [JSON.parse(text)].flat();
  } catch {
    return [];
  }
}

/** The value that the request's `index` and `at` lead to. */
async function find<Kind extends FeatureSpec["kind"]>(
  request: SplitRequest,
  kind: Kind,
): Promise<[unknown, Extract<FeatureSpec, { kind: Kind }>]> {
  const { served: { dataset }, split, query: { at = "" } } = request;
  const absent = new HTTPException(404, { message: `The example has no ${kind} at ${quote(at)}` });
  const steps = parseSteps(at);
  const specs: FeatureSpec[] = [rootOf(dataset)];
  for (const step of steps) {
    const spec = specs.at(-1)!;
    if ("item" in spec && typeof step === "number") specs.push(spec.item);
    else if ("fields" in spec && typeof step === "string" && Object.hasOwn(spec.fields, step)) {
      specs.push(spec.fields[step]!);
    } else throw absent;
  }
  if (specs.at(-1)!.kind !== kind) throw absent;
  const columns = [steps.filter((step) => typeof step === "string").join("/")];
  const reader = dataset.read({ split, columns, images: "encoded", workers: 0 });
  let value: unknown = await reader.get(placeOf(request, columns).index);
  for (const [i, step] of steps.entries()) {
    value = typeof step === "number"
      ? listOf(value, specs[i + 1])[step]
      : valueAt(value, [step as string]);
    if (value === undefined) throw absent;
  }
  return [value, specs.at(-1) as Extract<FeatureSpec, { kind: Kind }>];
}

/** Sets an ETag and makes the browser revalidate, since a dataset may be rebuilt under its name. */
function tag(c: Context, parts: (string | Uint8Array)[]): string {
  const etag = `"${digest(parts).slice(0, 32)}"`;
  c.header("ETag", etag);
  c.header("Cache-Control", "private, no-cache");
  return etag;
}

export async function serveImage(c: Context, request: SplitRequest): Promise<Response> {
  const side = wholeNumber(request, "side") || Infinity;
  const [value, spec] = await find(request, "image");
  const file = value as Uint8Array;
  if (c.req.header("If-None-Match") === tag(c, [file, JSON.stringify(spec)])) {
    return c.body(null, 304);
  }
  const { bytes, type } = displayableImage(file, spec, side);
  return c.body(bytes as Bytes, 200, { "Content-Type": type });
}

/** A player can seek only in a file that is served in ranges. */
export async function serveAudio(c: Context, request: SplitRequest): Promise<Response> {
  const { bytes, type } = audioFile(...await find(request, "audio"));
  const etag = tag(c, [bytes]);
  const unchanged = (c.req.header("If-Range") ?? etag) === etag;
  const range = unchanged ? parseRange(c.req.header("Range"), bytes.length) : undefined;
  if (range === "unsatisfiable") {
    return c.body(null, 416, { "Content-Range": `bytes */${bytes.length}` });
  }
  const { start, end } = range ?? { start: 0, end: bytes.length };
  return c.body(bytes.subarray(start, end) as Bytes, range ? 206 : 200, {
    "Content-Type": type,
    "Content-Length": String(end - start),
    "Accept-Ranges": "bytes",
    ...range && { "Content-Range": `bytes ${start}-${end - 1}/${bytes.length}` },
    ...!type.startsWith("audio/") && { "Content-Disposition": "attachment" },
  });
}
