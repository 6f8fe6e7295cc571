import { Hono } from "hono";
import type { DiskCatalogue } from "./catalogue.ts";
import type { Log } from "./errors.ts";

export function streamRoutes(_catalogue: DiskCatalogue, _log?: Log): Hono {
  return new Hono();
}
