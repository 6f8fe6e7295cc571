import { Hono } from "hono";
import { guard } from "../platform/http/access.ts";
import { safeHeaders } from "../platform/http/headers.ts";
import { apiRoutes } from "./api.ts";
import type { DiskCatalogue } from "./catalogue.ts";
import { answerError, refuseUnknown } from "./errors.ts";
import { fileRoutes } from "./files.ts";
import { streamRoutes } from "./streams.ts";
import { viewerRoutes } from "./viewer/routes.ts";

export interface AppOptions {
  token?: string;
  /** Hears of each failure that is the server's own, with the paths that clients are not told. */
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
  app.notFound(refuseUnknown);
  app.onError(answerError(catalogue, log));
  return app;
}
