import { html } from "hono/html";
import { leavesOf } from "../../features/spec.ts";
import { type Html, shorten } from "../../platform/html/markup.ts";
import { page } from "../../platform/html/page.ts";
import { emptyState, problem } from "../../platform/html/widgets.ts";
import { PAGE_COMMAND } from "../../platform/runtime/own_command.ts";
import { formatCount, plural } from "../../platform/text.ts";
import type { Catalogue, ServedDataset } from "../catalogue.ts";
import { rootOf } from "./columns.ts";
import { summaryOf, totalsOf } from "./dataset_frame.ts";
import { linkTo } from "./links.ts";

const MAX_ROWS = 500;
const KINDS: Record<string, string> = {
  image: "images",
  audio: "audio",
  bbox: "boxes",
  text: "text",
  classLabel: "labels",
  tensor: "numbers",
};

function kindsOf({ dataset }: ServedDataset): string[] {
  const found = new Set<string>(leavesOf(rootOf(dataset)).map(([, { kind }]) => kind));
  return Object.keys(KINDS).filter((kind) => found.has(kind)).map((kind) => KINDS[kind]!);
}

/** What a filter searches, here and in the browser. */
function wordsOf(served: ServedDataset): string {
  return [served.reference, summaryOf(served.dataset), ...kindsOf(served)].join(" ").toLowerCase();
}

function variant(served: ServedDataset): Html {
  const { config, version, splits } = served.dataset;
  const [examples, bytes] = totalsOf(served.dataset);
  return html`
    <li data-words="${wordsOf(served)}">
      <a href="${linkTo("examples", { served })}">
        <span class="variant">${config && `${shorten(config)}:`}${shorten(version)}</span>
        <span class="muted names">${shorten(splits.map(({ name }) => name).join(", "))}</span>
        <span class="right">${examples}</span>
        <span class="right muted">${bytes}</span>
      </a>
    </li>
  `;
}

function entry([name, variants]: [string, ServedDataset[]]): Html {
  const first = variants.findLast(({ dataset }) => dataset.config === variants[0]!.dataset.config)!;
  const href = linkTo("examples", { served: first });
  const kinds = kindsOf(first).map((kind) => [html`<span class="label">${kind}</span>`, " "]);
  return html`
    <li class="entry">
      <div>
        <h2><a href="${href}">${shorten(name)}</a></h2>
        ${kinds}
        <p class="summary">${summaryOf(first.dataset)}</p>
      </div>
      <ul>${variants.map(variant)}</ul>
    </li>
  `;
}

export async function cataloguePage(catalogue: Catalogue, filter: string): Promise<Html> {
  const { datasets, unreadable } = await catalogue.list();
  const words = filter.toLowerCase().split(/\s+/).filter(Boolean);
  const found = datasets.filter((served) => words.every((word) => wordsOf(served).includes(word)));
  const groups = Map.groupBy(found.slice(0, MAX_ROWS), ({ dataset }) => dataset.name);
  const names = new Set(datasets.map(({ dataset }) => dataset.name)).size;
  // The browser can filter only a list that it has in full.
  const isWhole = words.length === 0 && found.length <= MAX_ROWS;
  const cut = `The first ${MAX_ROWS} of ${plural(found.length, "version")}. Filter for the others.`;
  const list = html`
    <div class="toolbar">
      <h1>Datasets</h1>
      <span class="muted">${formatCount(names)}</span>
      <span class="gap"></span>
      <form class="filter" action="/" role="search">
        <input type="search" name="q" value="${filter}" aria-label="Filter datasets"
          placeholder="Filter by name, kind or description" ${isWhole && "data-filter"}>
      </form>
    </div>
    <ul class="catalogue">${[...groups].map(entry)}</ul>
    ${found.length > MAX_ROWS && html`<p class="note">${cut}</p>`}
    <div id="no-match" role="status" ${found.length > 0 && "hidden"}>
      ${emptyState("No dataset matches", html`<a href="/">Show them all</a>`)}
    </div>
  `;
  const build = `${PAGE_COMMAND} build`;
  const advice = html`
    Build one with <code>${build} my_dataset</code> or <code>${build} data.csv</code>
    and reload this page, or serve another folder with <code>--data_dir</code>.
  `;
  const reasons = unreadable.slice(0, MAX_ROWS).map(({ reference, error }) =>
    html`<h3>${shorten(reference, 200)}</h3>${problem(error)}`
  );
  const broken = unreadable.length > 0 && html`
    <section class="unreadable">
      <h2>Cannot be read <span class="muted">${formatCount(unreadable.length)}</span></h2>
      ${reasons}
    </section>
  `;
  return page({
    title: "Datasets",
    body: [datasets.length > 0 ? list : emptyState("No datasets yet", advice), broken],
  });
}
