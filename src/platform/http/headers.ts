import type { MiddlewareHandler } from "hono";

/** Stops other sites from embedding a response, and browsers from sniffing its type. */
export const safeHeaders: MiddlewareHandler = async (c, next) => {
  c.header("X-Content-Type-Options", "nosniff");
  c.header("Cross-Origin-Resource-Policy", "same-origin");
  c.header("Referrer-Policy", "no-referrer");
  await next();
};
