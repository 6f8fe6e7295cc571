// A page of examples, as a grid of images or as a table.

import { html } from "hono/html";
import type { Example } from "../../features/decoder.ts";
import { type DictSpec, type ImageSpec, innermost } from "../../features/spec.ts";
import {
  aside,
  type Content,
  headedTable,
  type Html,
  scroller,
  shorten,
} from "../../platform/html/markup.ts";
import { choices, emptyState, problem } from "../../platform/html/widgets.ts";
import { formatCount, KiB, MiB } from "../../platform/text.ts";
import { hasBoxes, mainImage } from "./boxes.ts";
import { columnsOf, decodableRoot, leafNames, typeOf, type ViewerColumn } from "./columns.ts";
import {
  datasetPage,
  jumpForm,
  pager,
  someOf,
  splitChooser,
  undecodableNote,
} from "./dataset_frame.ts";
import { linkTo, type SplitRequest, type ViewerQuery, wholeNumber } from "./links.ts";
import { bytesPerExample, readExamples, sizeOf } from "./read_examples.ts";
import { isNumeric, showColumn } from "./values.ts";

const MAX_COLUMNS = 40;
const MAX_BYTES_READ = 64 * MiB;

/** One way to lay examples out. */
interface Layout {
  /** What must be read. */
  columns: ViewerColumn[];
  pageSize: number;
  note?: Content;
  item(example: Example, index: number): Html;
  damaged(places: string, error: string): Html;
  whole(items: Html[]): Html;
}

function coverOf(root: DictSpec, columns: ViewerColumn[]): ViewerColumn | undefined {
  const main = mainImage(root);
  return columns.find(({ name }) => name === main) ??
    columns.find(({ spec }) => spec.kind === "image" || spec.kind === "video");
}

function grid(
  request: SplitRequest,
  root: DictSpec,
  columns: ViewerColumn[],
  cover: ViewerColumn,
): Layout {
  const { shape } = innermost(cover.spec) as ImageSpec;
  const isVideo = cover.spec.kind === "video";
  const isSmall = !isVideo && shape.slice(0, 2).every((size) => size !== null && size <= 56);
  const ranks = ["classLabel", "audio", "text", "tensor"];
  const captions = ranks.flatMap((kind) => columns.filter(({ spec }) => spec.kind === kind))
    .filter(({ spec }) =>
      spec.kind === "audio" ? !isSmall : !("shape" in spec && spec.shape.length)
    )
    .slice(0, isSmall ? 2 : 3);
  // Boxes take their names from the labels and text beside them.
  const boxes = columns.filter(({ spec }) => hasBoxes(spec));
  const names = columns.filter(({ spec }) => /classLabel|text/.test(innermost(spec).kind));
  const frame = isSmall ? [112, 112] as const : isVideo ? [96, 128] as const : [220, 294] as const;
  const inline = { bytes: 400 * KiB };
  return {
    columns: [...new Set([cover, ...captions, ...boxes, ...boxes.length > 0 ? names : []])],
    pageSize: isSmall ? 60 : 20,
    item(example, index) {
      const show = (column: ViewerColumn, room: number): Content =>
        showColumn(example, root, column, { request, index, frame, inline, room });
      const lines = captions.map((column) => {
        const name = column.spec.kind === "tensor" && [aside(shorten(column.name, 24)), " "];
        return html`<div title="${shorten(column.name)}">${name}${show(column, 100)}</div>`;
      });
      return html`
        <li class="card">
          <a href="${linkTo("example", request, { index })}">
            <div class="frame">${show(cover, 300)}</div>
            <span class="index">${index}</span>
          </a>
          <div class="caption">${lines}</div>
        </li>
      `;
    },
    damaged: (places, error) =>
      html`<li class="card damaged">${problem(`${places}: ${error}`)}</li>`,
    whole: (items) => html`<ol class="grid ${isSmall ? "small" : "large"}">${items}</ol>`,
  };
}

function table(
  request: SplitRequest,
  root: DictSpec,
  all: ViewerColumn[],
  kept: ViewerQuery,
): Layout {
  const { shown: columns, note } = someOf(request, "examples", all, MAX_COLUMNS, kept);
  const inline = { bytes: 200 * KiB };
  const room = columns.length > 6 ? 160 : 360;
  const align = ({ spec }: ViewerColumn): string => isNumeric(spec) ? "right" : "";
  const heads = columns.map((column) => {
    const text = [shorten(column.name, 40), aside(shorten(typeOf(column.spec), 40))];
    return html`<th scope="col" class="${align(column)}">${text}</th>`;
  });
  const hasMedia = all.some(({ spec }) => /image|audio/.test(innermost(spec).kind));
  return {
    columns,
    note,
    pageSize: hasMedia || all.length > 16 ? 20 : 50,
    item(example, index) {
      const context = { request, index, frame: [72, 120] as const, inline, room };
      const cells = columns.map((column) =>
        html`<td class="${align(column)}">${showColumn(example, root, column, context)}</td>`
      );
      const href = linkTo("example", request, { index, column: request.query.column });
      const link = html`<a href="${href}" aria-label="Example ${index}">${index}</a>`;
      return html`<tr><th scope="row">${link}</th>${cells}</tr>`;
    },
    damaged: (places, error) =>
      html`
        <tr>
          <td colspan="${columns.length + 1}">${problem(`${places}: ${error}`)}</td>
        </tr>
      `,
    whole(rows) {
      const sheet = headedTable("sheet examples", [html`<th scope="col">#</th>`, heads], rows);
      // script.js labels and shows the buttons if some columns are scrolled out of view.
      const button = html`<button type="button"></button>`;
      return html`<div class="beyond" hidden>${button}${button}</div>${
        scroller("Examples", sheet)
      }`;
    },
  };
}

/** Renders examples without keeping them in memory. Consecutive identical errors are shown once. */
async function itemsOf(
  request: SplitRequest,
  layout: Layout,
  start: number,
  end: number,
): Promise<Html[]> {
  const items: Html[] = [];
  let last: { first: number; error: string } | undefined;
  for await (const found of readExamples(request, leafNames(layout.columns), start, end)) {
    if ("example" in found) {
      items.push(layout.item(found.example, found.index));
      last = undefined;
    } else if (last?.error === found.error) {
      items[items.length - 1] = layout.damaged(`Examples ${last.first}–${found.index}`, last.error);
    } else {
      items.push(layout.damaged(`Example ${found.index}`, found.error));
      last = { first: found.index, error: found.error };
    }
  }
  return items;
}

export async function examplesPage(request: SplitRequest): Promise<Html> {
  const root = decodableRoot(request.served.dataset);
  const columns = columnsOf(root);
  if (columns.length === 0) {
    const nothing = emptyState("Nothing to show", "No feature of this dataset can be decoded.");
    return datasetPage(request, "examples", [undecodableNote(request), nothing]);
  }
  const cover = coverOf(root, columns);
  const view = cover && request.query.view === "table" ? "table" : undefined;
  const kept = { view, column: request.query.column };
  const layout = cover && !view
    ? grid(request, root, columns, cover)
    : table(request, root, columns, { view, start: request.query.start });
  const total = sizeOf(request, leafNames(layout.columns));
  const size = Math.min(layout.pageSize, Math.ceil(MAX_BYTES_READ / bytesPerExample(request)));
  const lastPage = Math.max(0, Math.floor((total - 1) / size) * size);
  const wanted = wholeNumber(request, "start") ?? 0;
  const start = wanted < total ? wanted : lastPage;
  const end = Math.min(total, start + size);
  const from = (start: number, query: ViewerQuery = kept): string =>
    linkTo("examples", request, { start: start || undefined, ...query });
  const steps = [
    start > 0 && from(0),
    start > 0 && from(Math.max(0, start - size)),
    end < total && from(end),
    end < total && from(Math.max(end, lastPage)),
  ];
  const extent = `to ${formatCount(end - 1)} of ${formatCount(total)}`;
  const jump = jumpForm(request, "examples", { place: start, extent, kept });
  const views = cover && choices("segments", "View", [
    { text: "Grid", href: from(start, {}), current: !view },
    { text: "Table", href: from(start, { view: "table" }), current: Boolean(view) },
  ]);
  const bar = html`
    <div class="toolbar">
      ${splitChooser(request, "examples", kept)}
      <span class="gap"></span>
      ${views} ${total > 0 && pager("Pages", steps, jump)}
    </div>
  `;
  const body = total === 0 ? emptyState("No examples", "This split or slice is empty.") : [
    layout.whole(await itemsOf(request, layout, start, end)),
    total > size && html`
      <div class="toolbar foot">
        <span class="muted scripted keys"><kbd>←</kbd> <kbd>→</kbd> turn pages</span>
        <span class="gap"></span>
        ${pager("Pages, again", steps, html`<span>${formatCount(start)} ${extent}</span>`)}
      </div>
    `,
  ];
  return datasetPage(request, "examples", [bar, undecodableNote(request), layout.note, body]);
}
