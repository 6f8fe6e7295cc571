import { type Context, Hono } from "hono";
import { html } from "hono/html";
import { HTTPException } from "hono/http-exception";
import { defaultSplit } from "../../dataset/read/splits.ts";
import { ShardlineError, UsageError } from "../../platform/errors.ts";
import type { Html } from "../../platform/html/markup.ts";
import { assetRoutes, page, pageHeaders } from "../../platform/html/page.ts";
import { emptyState, problem } from "../../platform/html/widgets.ts";
import { quote } from "../../platform/text.ts";
import type { DiskCatalogue } from "../catalogue.ts";
import { aboutPage } from "./about_page.ts";
import { cataloguePage } from "./catalogue_page.ts";
import { chartsPage } from "./charts_page.ts";
import { datasetPage, splitChooser, type Tab } from "./dataset_frame.ts";
import { examplePage } from "./example_page.ts";
import { examplesPage } from "./examples_page.ts";
import type { SplitRequest } from "./links.ts";
import { serveAudio, serveImage } from "./media.ts";
import { statisticsPage } from "./statistics_page.ts";

const PAGES: [
  section: string,
  tab: Tab,
  render: (request: SplitRequest) => Html | Promise<Html>,
][] = [
  ["examples", "examples", examplesPage],
  ["example", "examples", examplePage],
  ["charts", "charts", chartsPage],
  ["statistics", "statistics", statisticsPage],
  ["about", "about", aboutPage],
];

/** The pages at `/` and below `/viewer`. */
export function viewerRoutes(catalogue: DiskCatalogue): Hono {
  async function requestOf(c: Context): Promise<SplitRequest> {
    const reference = c.req.param("reference")!;
    const served = await catalogue.open(reference);
    if (!served) {
      throw new HTTPException(404, { message: `No dataset ${quote(reference)} is served` });
    }
    const query = c.req.query();

    return {
      served,
      split: query.split?.trim() || defaultSplit(served.dataset),
      query,
      origin: new URL(c.req.url).origin,
      signal: c.req.raw.signal,
      explain: catalogue.explain,
    };
  }

  /** Renders an expected error as a page. Any other error goes to the app's handler. */
  function failed(c: Context, error: unknown, show: (why: string) => Html): Promise<Response> {
    const answer = async (why: string, status: HTTPException["status"]): Promise<Response> =>
      c.html(await show(why), status);
    if (error instanceof HTTPException) return answer(error.message, error.status);
    if (!(error instanceof ShardlineError)) throw error;
    return answer(catalogue.explain(error), error instanceof UsageError ? 400 : 500);
  }

  const errorPage = (why: string): Html =>
    page({
      title: "Error",
      body: [problem(why), emptyState("Nothing to show", html`<a href="/">See all datasets</a>`)],
    });

  const routes = new Hono().use("/", pageHeaders).use("/viewer/*", pageHeaders);
  routes.route("/", assetRoutes());
  routes.get("/", async (c) => c.html(await cataloguePage(catalogue, c.req.query("q") ?? "")));
  for (const [section, tab, render] of PAGES) {
    routes.get(`/viewer/${section}/:reference{.+}`, async (c) => {
      let request: SplitRequest | undefined;
      try {
        return c.html(await render(request = await requestOf(c)));
      } catch (error) {
        return await failed(c, error, (why) => {
          if (!request) return errorPage(why);
          const chooser = html`<div class="toolbar">${splitChooser(request, tab)}</div>`;
          return datasetPage(request, tab, [chooser, problem(why)]);
        });
      }
    });
  }
  routes.get("/viewer/picture/:reference{.+}", async (c) => serveImage(c, await requestOf(c)));
  routes.get("/viewer/sound/:reference{.+}", async (c) => serveAudio(c, await requestOf(c)));
  routes.get("/viewer/*", (c) => c.html(errorPage(`Nothing is at ${quote(c.req.path)}`), 404));
  return routes;
}
