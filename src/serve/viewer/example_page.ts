// The page of one example, with each feature in full.

import { html } from "hono/html";
import type { Example } from "../../features/decoder.ts";
import { aside, type Content, facts, type Html, shorten } from "../../platform/html/markup.ts";
import { problem } from "../../platform/html/widgets.ts";
import { formatCount, KiB } from "../../platform/text.ts";
import { mainImage } from "./boxes.ts";
import { columnsOf, decodableRoot, leafNames, typeOf, type ViewerColumn } from "./columns.ts";
import { datasetPage, jumpForm, pager, someOf, undecodableNote } from "./dataset_frame.ts";
import { address, linkTo, type SplitRequest } from "./links.ts";
import { placeOf, readExamples } from "./read_examples.ts";
import { showColumn } from "./values.ts";

const MAX_COLUMNS = 200;
/** The character budget for the whole page, and for one feature. */
const [PAGE_BUDGET, FEATURE_BUDGET] = [400_000, 50_000];

export async function examplePage(request: SplitRequest): Promise<Html> {
  const root = decodableRoot(request.served.dataset);
  const { column } = request.query;
  const kept = { index: request.query.index };
  const { shown, note } = someOf(request, "example", columnsOf(root), MAX_COLUMNS, kept);
  const { index, total } = placeOf(request, leafNames(shown));

  function show(example: Example): Html {
    const main = mainImage(root);
    const cover = shown.find(({ name }) => name === main);
    const room = Math.min(FEATURE_BUDGET, PAGE_BUDGET / shown.length);
    const context = { request, index, room, alone: true, inline: { bytes: 200 * KiB } };
    const value = (one: ViewerColumn): Content => {
      const frame = one === cover ? [520, 720] as const : [180, 320] as const;
      return showColumn(example, root, one, { ...context, frame });
    };
    const rows = shown.filter((one) => one !== cover).map((one) =>
      [[shorten(one.name), aside(shorten(typeOf(one.spec)))], value(one)] as const
    );
    return html`
      <div class="example">
        ${cover && html`<div class="cover">${value(cover)}</div>`} ${rows.length > 0 && facts(rows)}
      </div>
    `;
  }

  const [found] = await Array.fromAsync(readExamples(request, leafNames(shown), index, index + 1));
  const to = (index: number): string => linkTo("example", request, { index, column });
  const steps = [
    index > 0 && to(0),
    index > 0 && to(index - 1),
    index + 1 < total && to(index + 1),
    index + 1 < total && to(total - 1),
  ];
  const extent = `of ${formatCount(total)}`;
  const jump = jumpForm(request, "example", { place: index, extent, kept: { column } });
  const json = address(`/stream/${request.served.reference}`, {
    split: request.split,
    skip: index,
    limit: 1,
    images: "encoded",
  });
  const bar = html`
    <div class="toolbar">
      <h2>
        Example ${formatCount(index)} <span class="muted">in</span>
        <a href="${linkTo("examples", request, { start: index, column })}">${shorten(
          request.split,
        )}</a>
      </h2>
      <span class="gap"></span>
      ${!undecodableNote(request) &&
        html`<a href="${json}" download="example-${index}.json">JSON</a>`}
      ${pager("Examples", steps, jump)}
    </div>
  `;
  const body = found && ("error" in found ? problem(found.error) : show(found.example));
  return datasetPage(
    request,
    "examples",
    [bar, undecodableNote(request), note, body],
    `Example ${index}`,
  );
}
