import { type Context, Hono } from "hono";
import { HTTPException } from "hono/http-exception";
import { toJson } from "../data/json.ts";
import { parseReference } from "../outputs/tfds/names.ts";
import { quote } from "../platform/text.ts";
import { stat } from "../storage/bytes.ts";
import { joinLocation } from "../storage/location.ts";
import type { Catalogue, DiskCatalogue, ServedDataset } from "./catalogue.ts";

/**
 * The properties of `Dataset` that the API returns. `directory` must never be among them, because
 * it is a path on the host.
 */
const DETAILS = [
  "configDescription",
  "configTags",
  "homepage",
  "citation",
  "license",
  "releaseNotes",
  "supervisedKeys",
  "disableShuffling",
  "fileFormat",
  "alternativeFileFormats",
  "metadata",
  "features",
  "splits",
] as const;

export function apiRoutes(catalogue: DiskCatalogue): Hono {
  return new Hono()
    .get("/datasets", async (c) => {
      const { datasets, unreadable } = await catalogue.list();
      return answer(c, { datasets: datasets.map(summaryOf), unreadable });
    })
    .get("/datasets/:reference{.+}", async (c) => {
      const served = await requireDataset(catalogue, c.req.param("reference"));
      const { dataset } = served;
      const files = [];
      for (const name of catalogue.filesOf(served)) {
        const found = await stat(joinLocation(dataset.directory, name));
        if (found?.kind === "file") files.push({ name, size: found.size });
      }
      const details = Object.fromEntries(DETAILS.map((name) => [name, dataset[name]]));
      return answer(c, { ...summaryOf(served), ...details, files });
    });
}

export async function requireDataset(
  catalogue: Catalogue,
  reference: string,
): Promise<ServedDataset> {
  const served = await catalogue.open(reference);
  if (served) return served;
  throw new HTTPException(404, {
    message: `No dataset ${
      quote(reference)
    } is served. Write name[/config][:version], as /api/datasets lists them`,
  });
}

function summaryOf({ reference, path, dataset }: ServedDataset): object {
  const { name, config, version } = parseReference(reference)!;
  return {
    reference,
    name,
    config,
    version,
    description: dataset.description,
    splits: dataset.splits.map(({ shards: _, ...split }) => split),
    paths: {
      api: `/api/datasets/${reference}`,
      files: `/files/${path}`,
      stream: `/stream/${reference}`,
    },
  };
}

/** Metadata may hold bigints, which `c.json` cannot serialise. */
function answer(c: Context, value: object): Response {
  return c.body(toJson(value), 200, { "Content-Type": "application/json" });
}
