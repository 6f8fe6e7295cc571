import { Hono } from "hono";

/** For probes, which cannot send a token. It tells only that this thread's event loop turns. */
export function healthRoutes(): Hono {
  return new Hono().get("/healthz", (c) => c.text("ok\n", 200, { "Cache-Control": "no-store" }));
}
