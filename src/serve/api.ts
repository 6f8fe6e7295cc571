import { Hono } from "hono";
import { HTTPException } from "hono/http-exception";
import { quote } from "../base/text.ts";
import type { Catalogue, DiskCatalogue, ServedDataset } from "./catalogue.ts";

export async function requireDataset(
  catalogue: Catalogue,
  reference: string,
): Promise<ServedDataset> {
  const served = await catalogue.open(reference);
  if (served) return served;
  throw new HTTPException(404, {
    message: `No dataset ${quote(reference)} is served. /api/datasets lists those that are`,
  });
}

export function apiRoutes(catalogue: DiskCatalogue): Hono {
  return new Hono().get("/datasets", async (c) => {
    const { datasets, unreadable } = await catalogue.list();
    return c.json({ datasets: datasets.map(({ reference }) => ({ reference })), unreadable });
  });
}
