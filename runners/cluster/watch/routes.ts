import { Hono } from "hono";
import type { Status } from "../coordinator/status.ts";

/**
 * The live page, its JSON and the metrics. Most builds are not watched, so the code loads lazily.
 */
export function watchRoutes(status: () => Status): Hono {
  const routes = new Hono();
  for (const path of ["/", "/v1/status", "/metrics"]) {
    routes.get(path, (c, next) => {
      c.header("Cache-Control", "no-store");
      return next();
    });
  }
  routes.get("/", async (c) => (await import("./page.ts")).servePage(c, status()));
  routes.get("/viewer/assets/*", async (c) => (await import("./page.ts")).serveAsset(c));
  routes.get("/v1/status", (c) => c.json(status()));
  routes.get("/metrics", async (c) => {
    const { formatMetrics } = await import("./metrics.ts");
    return c.body(formatMetrics(status()), 200, {
      "Content-Type": "text/plain; version=0.0.4; charset=utf-8",
    });
  });
  return routes;
}
