import { Hono } from "hono";
import { exportExamples } from "../dataset/read/export.ts";
import { parseTextOptions } from "../dataset/read/text_options.ts";
import { UsageError } from "../platform/errors.ts";
import { TOKEN_PARAMETER } from "../platform/http/access.ts";
import { quote } from "../platform/text.ts";
import { requireDataset } from "./api.ts";
import { bodyOf } from "./body.ts";
import type { Catalogue } from "./catalogue.ts";
import type { Log } from "./errors.ts";
import { checkTerms, memoryOf, StreamBudget } from "./stream_limits.ts";

export function streamRoutes(catalogue: Catalogue, log?: Log, budget = new StreamBudget()): Hono {
  return new Hono().get("/:reference{.+}", async (c) => {
    const { dataset } = await requireDataset(catalogue, c.req.param("reference"));
    const options = parseTextOptions(optionsIn(new URL(c.req.url).searchParams));
    checkTerms(options.split);
    const { mediaType, numExamples, chunks } = exportExamples(dataset, {
      ...options,
      signal: c.req.raw.signal,
    });
    const memory = memoryOf(dataset, options, numExamples);
    const headers = {
      "Content-Type": mediaType,
      "Cache-Control": "no-store",
      ...numExamples < Infinity && { "Shardline-Num-Examples": String(numExamples) },
    };
    if (c.req.method === "HEAD") return c.body(null, 200, headers);
    return c.body(await bodyOf(c, budget.hold(memory, chunks), log), 200, headers);
  });
}

function optionsIn(query: URLSearchParams): Record<string, string> {
  const given = new Map<string, string>();
  for (const [name, value] of query) {
    if (name === TOKEN_PARAMETER) continue;
    if (given.has(name)) throw new UsageError(`${quote(name)} is given twice`);
    // An unescaped + arrives as a space. Between two split names, a space can only have been a +.
    given.set(name, name === "split" ? value.replace(/(?<=[\w\]]) (?=\w)/g, "+") : value);
  }
  return Object.fromEntries(given);
}
