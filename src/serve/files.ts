import { Hono } from "hono";
import { HTTPException } from "hono/http-exception";
import { digest } from "../platform/digest.ts";
import { ShardlineError } from "../platform/errors.ts";
import { displayPath, KiB, plural, quote } from "../platform/text.ts";
import { readChunks, stat } from "../storage/bytes.ts";
import { bodyOf } from "./body.ts";
import type { DiskCatalogue } from "./catalogue.ts";
import type { Log } from "./errors.ts";
import { parseRange } from "./range.ts";

const CHUNK_SIZE = 256 * KiB;

export function fileRoutes(catalogue: DiskCatalogue, log?: Log): Hono {
  return new Hono().get("/:path{.+}", async (c) => {
    const path = c.req.param("path");
    const location = await catalogue.locate(path);
    const file = location === undefined ? undefined : await stat(location);
    if (file?.kind !== "file") {
      throw new HTTPException(404, { message: `No file ${quote(path)} is served` });
    }
    const etag = `"${digest([file.stamp]).slice(0, 32)}"`;
    c.header("ETag", etag);
    c.header("Accept-Ranges", "bytes");
    c.header("Cache-Control", "private, no-cache");
    if (!matchesEtag(c.req.header("If-Match") ?? "*", [etag])) {
      throw new HTTPException(412, { message: `${quote(path)} has changed` });
    }
    if (matchesEtag(c.req.header("If-None-Match") ?? "", [etag, `W/${etag}`])) {
      return c.body(null, 304);
    }

    const unchanged = (c.req.header("If-Range") ?? etag) === etag;
    const range = unchanged ? parseRange(c.req.header("Range"), file.size) : undefined;
    if (range === "unsatisfiable") {
      c.header("Content-Range", `bytes */${file.size}`);
      throw new HTTPException(416, {
        message: `The range lies outside ${quote(path)}, which has ${plural(file.size, "byte")}`,
      });
    }
    const { start, end } = range ?? { start: 0, end: file.size };
    const status = range ? 206 : 200;
    const headers = {
      "Content-Type": mediaTypeOf(path),
      "Content-Length": String(end - start),
      ...range && { "Content-Range": `bytes ${start}-${end - 1}/${file.size}` },
    };
    if (c.req.method === "HEAD") return c.body(null, status, headers);
    const chunks = whileUnchanged(
      location!,
      file.stamp,
      readChunks(location!, start, end, CHUNK_SIZE),
    );
    return c.body(await bodyOf(c, chunks, log), status, headers);
  });
}

/**
 * Yields chunks as long as the file keeps its `stamp`. Each read reopens the file, so a rebuild
 * would otherwise splice two datasets together.
 */
async function* whileUnchanged(
  location: string,
  stamp: string,
  chunks: AsyncIterable<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  for await (const chunk of chunks) {
    if ((await stat(location))?.stamp !== stamp) {
      throw new ShardlineError(
        `Cannot read ${displayPath(location)}: it changed while it was sent`,
      );
    }
    yield chunk;
  }
}

function matchesEtag(header: string, tags: string[]): boolean {
  return header === "*" || header.split(",").some((tag) => tags.includes(tag.trim()));
}

function mediaTypeOf(path: string): string {
  if (path.endsWith(".json")) return "application/json";
  return /(\.labels\.txt|\/LICENSE)$/.test(path)
    ? "text/plain; charset=utf-8"
    : "application/octet-stream";
}
