// One example, with each feature at length.

import { html } from "hono/html";
import type { Example } from "../../features/decoder.ts";
import { aside, type Content, facts, type Html, shorten } from "../../platform/html/markup.ts";
import { problem } from "../../platform/html/widgets.ts";
import { formatCount, KiB } from "../../platform/text.ts";
import { mainPicture } from "./boxes.ts";
import { columnsOf, decodableRoot, leafNames, typeOf, type ViewerColumn } from "./columns.ts";
import { datasetPage, jumpForm, pager, someOf, undecodableNote } from "./dataset_frame.ts";
import { address, linkTo, type SplitRequest } from "./links.ts";
import { placeOf, readExamples } from "./read_examples.ts";
import { showColumn } from "./values.ts";

const MOST_COLUMNS = 200;
/** In characters, for all features and for one. */
const [PAGE_ROOM, MOST_ROOM] = [400_000, 50_000];

export async function examplePage(visit: SplitRequest): Promise<Html> {
  const root = decodableRoot(visit.served.dataset);
  const { column } = visit.query;
  const kept = { index: visit.query.index };
  const { shown, note } = someOf(visit, "example", columnsOf(root), MOST_COLUMNS, kept);
  const { index, total } = placeOf(visit, leafNames(shown));

  function show(example: Example): Html {
    const main = mainPicture(root);
    const cover = shown.find(({ name }) => name === main);
    const room = Math.min(MOST_ROOM, PAGE_ROOM / shown.length);
    const setting = { visit, index, room, alone: true, inline: { bytes: 200 * KiB } };
    const value = (one: ViewerColumn): Content => {
      const frame = one === cover ? [520, 720] as const : [180, 320] as const;
      return showColumn(example, root, one, { ...setting, frame });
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

  const [found] = await Array.fromAsync(readExamples(visit, leafNames(shown), index, index + 1));
  const to = (index: number): string => linkTo("example", visit, { index, column });
  const steps = [
    index > 0 && to(0),
    index > 0 && to(index - 1),
    index + 1 < total && to(index + 1),
    index + 1 < total && to(total - 1),
  ];
  const extent = `of ${formatCount(total)}`;
  const jump = jumpForm(visit, "example", { place: index, extent, kept: { column } });
  const json = address(`/stream/${visit.served.reference}`, {
    split: visit.split,
    skip: index,
    limit: 1,
    images: "encoded",
  });
  const bar = html`
    <div class="toolbar">
      <h2>
        Example ${formatCount(index)} <span class="muted">in</span>
        <a href="${linkTo("examples", visit, { start: index, column })}">${shorten(visit.split)}</a>
      </h2>
      <span class="gap"></span>
      ${!undecodableNote(visit) &&
        html`<a href="${json}" download="example-${index}.json">JSON</a>`}
      ${pager("Examples", steps, jump)}
    </div>
  `;
  const body = found && ("error" in found ? problem(found.error) : show(found.example));
  return datasetPage(
    visit,
    "examples",
    [bar, undecodableNote(visit), note, body],
    `Example ${index}`,
  );
}
