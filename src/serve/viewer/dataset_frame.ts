// What the pages of a dataset share: its name and tabs, the split chooser, and paging controls.

import { html } from "hono/html";
import type { Dataset } from "../../dataset/read/dataset.ts";
import { aside, type Content, type Html, shorten } from "../../platform/html/markup.ts";
import { page } from "../../platform/html/page.ts";
import { choices } from "../../platform/html/widgets.ts";
import { formatBytes, formatCount, plural, quoteAll } from "../../platform/text.ts";
import { undecodable } from "./columns.ts";
import { linkTo, type Section, type SplitRequest, type ViewerQuery, wholeNumber } from "./links.ts";
import { firstParagraph } from "./markdown.ts";

const TABS = {
  examples: "Examples",
  charts: "Charts",
  statistics: "Statistics",
  about: "About",
} as const;
const MAX_SPLITS = 6;

export type Tab = keyof typeof TABS;

export function totalsOf({ splits }: Dataset): [examples: string, bytes: string] {
  return [
    plural(splits.reduce((sum, split) => sum + split.numExamples, 0), "example"),
    formatBytes(splits.reduce((sum, split) => sum + split.numBytes, 0)),
  ];
}

/** Cached, because the catalogue page asks several times for each dataset. */
const summaries = new WeakMap<Dataset, string>();

export function summaryOf(dataset: Dataset): string {
  const summary = summaries.get(dataset) ?? shorten(firstParagraph(dataset.description ?? ""), 240);
  summaries.set(dataset, summary);
  return summary;
}

export function datasetPage(
  request: SplitRequest,
  tab: Tab,
  body: Content,
  title: string = TABS[tab],
): Html {
  const { dataset, reference } = request.served;
  const tabs = Object.entries(TABS).map(([section, text]) => ({
    text,
    href: linkTo(section as Tab, request),
    current: section === tab,
  }));
  const config = dataset.config && html`<span class="config">/${shorten(dataset.config)}</span>`;
  const head = html`
    <div class="head">
      <div class="title">
        <h1>${shorten(dataset.name)}${config}</h1>
        <span class="label">${shorten(dataset.version)}</span>
        <span class="muted">${totalsOf(dataset).join(" · ")}</span>
      </div>
      <p class="summary">${summaryOf(dataset)}</p>
      ${choices("tabs", "Dataset", tabs)}
    </div>
  `;
  const trail = html`<a class="trail" href="/">All datasets</a>`;
  return page({ title: `${title} · ${shorten(reference)}`, trail, head, body });
}

function hiddenInputs(query: ViewerQuery): Content {
  return Object.entries(query).map(([name, value]) =>
    value !== undefined && html`<input type="hidden" name="${name}" value="${value}">`
  );
}

/** `kept` holds the query parameters that are carried over to the other split. */
export function splitChooser(
  request: SplitRequest,
  section: Section,
  kept: ViewerQuery = {},
): Html {
  const { served, split } = request;
  const { splits } = served.dataset;
  const links = splits.slice(0, MAX_SPLITS).map(({ name, numExamples }) => ({
    text: [shorten(name, 30), aside(formatCount(numExamples))],
    href: linkTo(section, { served, split: name }, kept),
    current: name === split,
  }));
  const rest = splits.length > MAX_SPLITS &&
    html`<a href="${linkTo("about", request)}#splits">${splits.length - MAX_SPLITS} more</a>`;
  return html`
    ${choices("segments", "Split", links)} ${rest}
    <form class="slice" action="${linkTo(section, { served })}">
      <input type="search" name="split" aria-label="Split expression" required
        value="${links.some(({ current }) => current) ? "" : split}"
        placeholder="e.g. ${shorten(splits[0]?.name ?? "train", 30)}[:10%]"
        spellcheck="false" autocapitalize="off">
      ${hiddenInputs(kept)}
      <button>Slice</button>
    </form>
  `;
}

/** First, previous, next and last links around `middle`. A link without a URL is disabled. */
export function pager(
  label: string,
  [first, previous, next, last]: readonly (string | false)[],
  middle: Content,
): Html {
  const step = (
    href: string | false | undefined,
    rel: string,
    name: string,
    path: string,
  ): Html => {
    const icon = html`
      <svg viewBox="0 0 16 16" aria-hidden="true">
        <path d="${path}"></path>
      </svg>
    `;
    return href
      ? html`
        <a class="step" href="${href}" rel="${rel}" aria-label="${name}"
          title="${name}">${icon}</a>
      `
      : html`<span class="step">${icon}</span>`;
  };
  return html`
    <nav class="pager" aria-label="${label}">
      ${step(first, "first", "First", "M12 4 8 8l4 4M4.5 4v8")}
      ${step(previous, "prev", "Previous (←)", "M10 4 6 8l4 4")} ${middle}
      ${step(next, "next", "Next (→)", "m6 4 4 4-4 4")}
      ${step(last, "last", "Last", "m4 4 4 4-4 4M11.5 4v8")}
    </nav>
  `;
}

/** A field for the number of an example, in the middle of a pager. */
export function jumpForm(
  request: SplitRequest,
  section: "examples" | "example",
  { place, extent, kept }: { place: number; extent: string; kept: ViewerQuery },
): Html {
  const name = section === "example" ? "index" : "start";
  return html`
    <form action="${linkTo(section, { served: request.served })}">
      ${hiddenInputs({ split: request.split, ...kept })}
      <input name="${name}" value="${place}" size="6" inputmode="numeric" pattern="[0-9]+"
        aria-label="Jump to example" title="Jump to example">
      <span>${extent}</span>
    </form>
  `;
}

/** The features that fit one page, from the one that `column` names, and links to the others. */
export function someOf<T>(
  request: SplitRequest,
  section: Section,
  all: readonly T[],
  most: number,
  kept: ViewerQuery = {},
): { shown: T[]; note: Content } {
  if (all.length <= most) return { shown: [...all], note: false };
  const start = Math.min(wholeNumber(request, "column") ?? 0, all.length - 1);
  const end = Math.min(all.length, start + most);
  const link = (column: number, text: string): Html =>
    html`<a href="${linkTo(section, request, { ...kept, column })}">${text}</a>`;
  const note = html`
    <p class="note">
      Features ${formatCount(start + 1)}–${formatCount(end)} of ${formatCount(all.length)}.
      ${start > 0 && link(Math.max(0, start - most), "Earlier features")}
      ${end < all.length && link(end, "Later features")}
    </p>
  `;
  return { shown: all.slice(start, end), note };
}

export function undecodableNote({ served }: SplitRequest): Content {
  const names = undecodable(served.dataset).map(([path]) => path.join("/"));
  return names.length > 0 &&
    html`<p class="note">Left out, because Shardline cannot decode them: ${quoteAll(names)}.</p>`;
}
