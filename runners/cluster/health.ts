import { Hono } from "hono";

/**
 * For probes, which cannot send a token. It reveals only that this thread's event loop is running.
 */
export function healthRoutes(): Hono {
  return new Hono().get("/healthz", (c) => c.text("ok\n", 200, { "Cache-Control": "no-store" }));
}
