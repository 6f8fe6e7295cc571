// The "About" page: a dataset's description and metadata, and how to load it.

import { html } from "hono/html";
import { toJson } from "../../data/json.ts";
import {
  isNullable,
  isOptional,
  labelsOf,
  leavesOf,
  type PlacedLeaf,
} from "../../features/spec.ts";
import { fileFormatsOf } from "../../outputs/tfds/metadata.ts";
import {
  aside,
  type Content,
  facts,
  headedTable,
  type Html,
  scroller,
  shorten,
} from "../../platform/html/markup.ts";
import { meter } from "../../platform/html/meter.ts";
import { copyable } from "../../platform/html/widgets.ts";
import { formatBytes, formatCount } from "../../platform/text.ts";
import { rootOf, typeOf } from "./columns.ts";
import { datasetPage, someOf } from "./dataset_frame.ts";
import { linkTo, type SplitRequest } from "./links.ts";
import { renderMarkdown } from "./markdown.ts";
import { snippetsOf } from "./snippets.ts";

const MAX_ROWS = 200;
const MAX_TEXT = 20_000;

function section(title: string, body: Content): Html {
  return html`<section id="${title.toLowerCase()}"><h2>${title}</h2>${body}</section>`;
}

/** The first items, and how many are left out. */
function firstOf<T>(items: readonly T[], most: number): [T[], Content] {
  const rest = items.length - most;
  return [items.slice(0, most), rest > 0 && aside(`… ${formatCount(rest)} more`)];
}

/** Radio buttons choose the language, so that it needs no script. */
function snippets(request: SplitRequest): Html {
  const panels = snippetsOf(request).map(({ name, lines, note }, i) =>
    html`
      <label><input type="radio" name="language" ${i === 0 && "checked"}>${name}</label>
      <div class="panel">
        ${copyable(`${name} code`, lines.join("\n"))}
        <p class="muted">${note}</p>
      </div>
    `
  );
  return html`<div class="snippets" role="radiogroup" aria-label="Language">${panels}</div>`;
}

function featureRow([path, spec, within]: PlacedLeaf, mostClasses: number): Html {
  const levels = within.map(({ kind }) => /video|dataset/.test(kind) ? kind : "sequence");
  const type = [...levels, typeOf(spec)].join(" of ") +
    (isNullable(spec) || isOptional(spec) ? ", or null" : "");
  const doc = [spec, ...within].flatMap((one) => [one.description, one.valueRange]).filter(Boolean);
  const labels = labelsOf(spec);
  const [names, rest] = firstOf(labels?.names ?? [], mostClasses);
  const classes = names.map((name, id) =>
    html`<span class="label" title="Class ${id}">${shorten(name, 40)}</span>`
  );
  const unnamed = labels?.numClasses && !labels.names &&
    `, ${formatCount(labels.numClasses)} classes`;
  return html`
    <tr>
      <th scope="row">${shorten(path.join("/"))}</th>
      <td>
        <span class="muted">${shorten(type, 120)}${unnamed || ""}</span>
        ${spec.kind === "unsupported" && aside("cannot be decoded")} ${classes} ${rest}
        ${doc.length > 0 && html`<p>${shorten(doc.join(" "), 400)}</p>`}
      </td>
    </tr>
  `;
}

function sheet(label: string, heads: string[], rows: Html[]): Html {
  const head = heads.map((text) => html`<th scope="col">${text}</th>`);
  return scroller(label, headedTable(`sheet ${label.toLowerCase()}`, head, rows));
}

function features(request: SplitRequest): Content {
  const { shown, note } = someOf(
    request,
    "about",
    leavesOf(rootOf(request.served.dataset)),
    MAX_ROWS,
  );
  const rows = shown.map((leaf) => featureRow(leaf, shown.length > 40 ? 8 : 40));
  return [note, sheet("Features", ["Name", "Type"], rows)];
}

function splits({ served }: SplitRequest): Content {
  const [shown, rest] = firstOf(served.dataset.splits, 1000);
  const total = served.dataset.splits.reduce((sum, { numExamples }) => sum + numExamples, 0);
  const link = (split: string): Html =>
    html`<a href="${linkTo("examples", { served, split })}">${shorten(split)}</a>`;
  const rows = shown.map(({ name, numExamples, numBytes, shards }) =>
    html`
      <tr>
        <th scope="row">${link(name)}</th>
        <td>${formatCount(numExamples)}</td>
        <td>${formatBytes(numBytes)}</td>
        <td>${formatCount(shards.length)}</td>
        <td>${meter(numExamples / total)}</td>
      </tr>
    `
  );
  return [sheet("Splits", ["Name", "Examples", "Size", "Shards", "Share"], rows), rest];
}

function homepageLink(homepage: string): Content {
  const url = URL.parse(homepage);
  if (!url || !/^https?:$/.test(url.protocol)) return shorten(homepage, 200);
  return html`<a href="${url.href}" rel="noreferrer">${shorten(homepage, 200)}</a>`;
}

function entries(object: object, show: (value: unknown) => Content): Content {
  const [shown, rest] = firstOf(Object.entries(object), 100);
  return [facts(shown.map(([name, value]) => [shorten(name), show(value)])), rest];
}

export function aboutPage(request: SplitRequest): Html {
  const { dataset } = request.served;
  const { description, configDescription, homepage, license, citation } = dataset;
  const { metadata = {}, releaseNotes = {}, supervisedKeys } = dataset;
  const json = (value: unknown): Html =>
    html`<code class="data">${shorten(toJson(value), 500)}</code>`;
  const prose = [description, configDescription].flatMap((text) => text?.trim() || []);
  const details = facts([
    ["Homepage", homepage && homepageLink(homepage)],
    ["Licence", license && html`<span class="text">${shorten(license.trim(), 2000)}</span>`],
    ["Supervised keys", supervisedKeys && json(supervisedKeys)],
    ["Format", fileFormatsOf(dataset).join(", ")],
    ["Order", dataset.disableShuffling ? "by key" : "shuffled"],
  ]);
  return datasetPage(
    request,
    "about",
    html`
      <div class="about">
        <div>
          ${prose.length > 0 && section("Description", prose.map(renderMarkdown))}
          ${section("Features", features(request))} ${section("Splits", splits(request))}
        </div>
        <div>
          ${section("Load", snippets(request))} ${section("Details", details)}
          ${Object.keys(metadata).length > 0 && section("Metadata", entries(metadata, json))}
          ${Object.keys(releaseNotes).length > 0 &&
            section("Releases", entries(releaseNotes, (text) => shorten(String(text), 500)))}
          ${citation &&
            section("Citation", copyable("Citation", shorten(citation.trim(), MAX_TEXT)))}
        </div>
      </div>
    `,
  );
}
