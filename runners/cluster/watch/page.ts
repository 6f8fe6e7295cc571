import type { Context } from "hono";
import { html } from "hono/html";
import { type Html, shorten } from "../../../src/platform/html/markup.ts";
import { asset, ASSETS, page, POLICY, sendAsset } from "../../../src/platform/html/page.ts";
import { emptyState } from "../../../src/platform/html/widgets.ts";
import { formatSeconds } from "../../../src/platform/text.ts";
import type { JobStatus, Status } from "../coordinator/status.ts";
import { errorsSection, eventsSection, trace } from "./events.ts";
import { countersSection, headlines, totalsSection } from "./figures.ts";
import script from "./live.js" with { type: "text" };
import { named, section, stateLabel } from "./parts.ts";
import { formatShare, stagesSection } from "./stages.ts";
import style from "./watch.css" with { type: "text" };
import { noWorkersAdvice, workersSection } from "./workers.ts";

const STYLE = asset("watch.css", "text/css", style);
const SCRIPT = asset("live.js", "text/javascript", script);

/** The state comes first, since a browser tab shows only the start of a title. */
function titleOf(job: JobStatus | null): string {
  if (!job) return "Preparing";
  const stage = job.state === "running" && job.stages.find(({ state }) => state === "running");
  const state = stage ? `${formatShare(stage.fraction)} ${shorten(stage.title)}` : job.state;
  return `${state} · ${shorten(job.name)}`;
}

function heading({ job, version }: Status): Html {
  const about = job &&
    [stateLabel(job.state), html`<span class="muted">${formatSeconds(job.seconds)}</span>`];
  return html`
    <div class="toolbar" data-key="heading">
      <h1>${job ? named(job.name, 200) : "Coordinator"}</h1>
      ${about}
      <span class="gap"></span>
      <span class="muted">Version ${version} · <a href="/v1/status">JSON</a> · <a href="/metrics">Metrics</a></span>
    </div>
  `;
}

function watchPage(status: Status, url: URL): Html {
  const { job } = status;
  const noJob = !job && emptyState(
    "No job yet",
    "The build is loading its code and fetching its inputs, as its terminal shows. " +
      "Workers may join now, and will wait.",
  );
  return page({
    title: titleOf(job),
    trail: html`<span class="trail">Cluster</span>`,
    links: html`
      <link rel="stylesheet" href="${STYLE.path}">
      <script type="module" src="${SCRIPT.path}"></script>
    `,
    body: html`
      <div id="notice" role="alert"></div>
      <noscript><p class="note">Without JavaScript, reload this page to see what is new.</p></noscript>
      <div id="live">
        ${heading(status)}
        <div class="advice" data-key="advice">${noJob}${noWorkersAdvice(status, url)}</div>
        ${job?.error && section("Failure", trace(job.error))}
        ${headlines(status)}
        ${job && stagesSection(job)}
        ${errorsSection(status)}
        ${workersSection(status, url)}
        <div class="columns" data-key="columns">
          ${job && countersSection(job)}
          ${job && totalsSection(status.totals)}
          ${eventsSection(status)}
        </div>
      </div>
    `,
  });
}

export async function servePage(c: Context, status: Status): Promise<Response> {
  c.header("Content-Security-Policy", POLICY);
  return await c.html(watchPage(status, new URL(c.req.url)));
}

export async function serveAsset(c: Context): Promise<Response> {
  const found = [...Object.values(ASSETS), STYLE, SCRIPT].find(({ path }) => path === c.req.path);
  return found ? sendAsset(c, found) : await c.notFound();
}
