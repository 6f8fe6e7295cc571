import { inspect } from "node:util";
import type { Context, ErrorHandler } from "hono";
import { HTTPException } from "hono/http-exception";
import { ShardlineError, UsageError } from "../platform/errors.ts";
import { printable, quote } from "../platform/text.ts";
import type { DiskCatalogue } from "./catalogue.ts";

export type Log = (line: string) => void;

/** Leaves out the query, which may hold the token. */
export function logFailure(c: Context, error: unknown, log: Log | undefined): void {
  // When a client disconnects, its stream ends with an error. That is not a failure.
  if (c.req.raw.signal.aborted) return;
  const reason = error instanceof ShardlineError ? error.message : inspect(error);
  log?.(printable(`${c.req.method} ${quote(c.req.path)} failed: ${reason}`));
}

export function errorHandler(catalogue: DiskCatalogue, log: Log | undefined): ErrorHandler {
  return (error, c) => {
    if (error instanceof HTTPException) return c.json({ error: error.message }, error.status);
    if (error instanceof UsageError) return c.json({ error: catalogue.explain(error) }, 400);
    logFailure(c, error, log);
    return c.json({ error: catalogue.explain(error) }, 500);
  };
}

export function notFoundHandler(c: Context): Response {
  if (c.req.method !== "GET" && c.req.method !== "HEAD") {
    return c.json({ error: "Only GET and HEAD are allowed" }, 405, { Allow: "GET, HEAD" });
  }
  return c.json({ error: `Nothing is at ${quote(c.req.path)}. See /api/datasets` }, 404);
}
