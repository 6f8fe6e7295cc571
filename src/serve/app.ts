import { Hono } from "hono";
import { guard } from "../platform/http/access.ts";
import { safeHeaders } from "../platform/http/headers.ts";
import { apiRoutes } from "./api.ts";
import type { DiskCatalogue } from "./catalogue.ts";
import { errorHandler, notFoundHandler } from "./errors.ts";
import { fileRoutes } from "./files.ts";
import { streamRoutes } from "./streams.ts";
import { viewerRoutes } from "./viewer/routes.ts";

export interface AppOptions {
  token?: string;
  /**
   * Called for each server-side failure. The line includes the paths that are hidden from clients.
   */
  log?(line: string): void;
}

export function createApp(catalogue: DiskCatalogue, { token, log }: AppOptions = {}): Hono {
  const app = new Hono();
  app.use(safeHeaders);
  app.use(guard({ token, isPage: (path) => path === "/" || path.startsWith("/viewer/") }));
  app.route("/api", apiRoutes(catalogue));
  app.route("/files", fileRoutes(catalogue, log));
  app.route("/stream", streamRoutes(catalogue, log));
  app.route("/", viewerRoutes(catalogue));
  app.notFound(notFoundHandler);
  app.onError(errorHandler(catalogue, log));
  return app;
}
