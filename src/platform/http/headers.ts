import type { MiddlewareHandler } from "hono";

/** Other sites cannot embed an answer, and no browser guesses at its type. */
export const safeHeaders: MiddlewareHandler = async (c, next) => {
  c.header("X-Content-Type-Options", "nosniff");
  c.header("Cross-Origin-Resource-Policy", "same-origin");
  c.header("Referrer-Policy", "no-referrer");
  await next();
};
