// Cards, and charts of bars. Each is a table, so it is its own text alternative.

import { html } from "hono/html";
import { formatCount } from "../../base/text.ts";
import { meter } from "../../components/html/meter.ts";
import { formatShare } from "../../components/statistics/format.ts";
import { aside, type Content, headedTable, type Html, scroller, shorten } from "./markup.ts";

export { meter };

interface Named {
  name: Content;
  /** More of a name that may be cut. */
  title?: string;
}

export interface Bar extends Named {
  count: number;
}

/** One of the splits that a chart sets side by side. */
export interface Series {
  name: string;
  /** The class that gives its colour. */
  kind: string;
  /** What its counts are shares of. */
  total: number;
}

/** A count for each series. One that is not known has an upper bound. */
export interface Bars extends Named {
  counts: readonly (number | { atMost: number })[];
}

export function namedBar(text: string): Named {
  const title = text.length > 16 ? shorten(text, 300) : undefined;
  return { name: shorten(text, 60) || aside("empty"), title };
}

export function chartCard(title: string, about: string, chart: Content, foot?: string): Html {
  return html`
    <section class="chart">
      <h2>${shorten(title)} <span class="aside">${about}</span></h2>
      ${chart} ${foot && html`<p class="muted">${foot}</p>`}
    </section>
  `;
}

export function swatch({ name, kind }: Omit<Series, "total">): Html {
  return html`<span class="swatch ${kind}" title="${shorten(name, 300)}">${
    shorten(name, 24)
  }</span>`;
}

/** The heads of a table with a column for each series. */
export function seriesHeads(series: readonly Omit<Series, "total">[]): Html[] {
  return series.map((one) => html`<th scope="col" class="right">${swatch(one)}</th>`);
}

function barRow({ name, title }: Named, meters: Content, figures: Content): Html {
  return html`
    <tr>
      <th scope="row" dir="auto" ${title && html`title="${title}"`}>${name}</th>
      <td>${meters}</td>
      ${figures}
    </tr>
  `;
}

/** Rows past `open` fold away. */
function folded(label: string, rows: Html[], open: number, table: (rows: Html[]) => Html): Html[] {
  const more = html`
    <details>
      <summary>${formatCount(rows.length - open)} more</summary>
      ${scroller(`More of ${label}`, table(rows.slice(open)))}
    </details>
  `;
  return [table(rows.slice(0, open)), ...rows.length > open ? [more] : []];
}

export function barChart(
  label: string,
  bars: readonly Bar[],
  total: number,
  open = Infinity,
): Html {
  const longest = Math.max(...bars.map(({ count }) => count));
  const rows = bars.map((bar) =>
    barRow(bar, meter(bar.count / longest), [
      html`<td class="right">${formatCount(bar.count)}</td>`,
      html`<td class="right muted">${(100 * bar.count / total).toFixed(1)}%</td>`,
    ])
  );
  const table = (some: Html[]): Html =>
    html`<table class="bars" aria-label="${label}">${some}</table>`;
  return html`${folded(label, rows, open, table)}`;
}

/** A bar for each series in each row, as long as its share. `head` says what the rows are. */
export function shareChart(
  label: string,
  head: string,
  series: readonly Series[],
  bars: readonly Bars[],
  open = Infinity,
): Content {
  const shares = bars.map(({ counts }) =>
    counts.map((count, i) => typeof count === "number" ? count / series[i]!.total : 0)
  );
  const longest = Math.max(...shares.flat());
  const rows = bars.map((bar, row) =>
    barRow(
      bar,
      series.map(({ kind }, i) => meter(shares[row]![i]! / longest, { kind })),
      bar.counts.map((count, i) => {
        const { total } = series[i]!;
        if (typeof count === "number") {
          const title = `${formatCount(count)} of ${formatCount(total)}`;
          return html`<td class="right" title="${title}">${formatShare(count, total)}</td>`;
        }
        const bound = Math.min(100, Math.ceil(1000 * count.atMost / total) / 10);
        return html`<td class="right muted">≤ ${bound}%</td>`;
      }),
    )
  );
  const heads = [html`<th scope="col" colspan="2">${head}</th>`, seriesHeads(series)];
  const [first, more] = folded(
    label,
    rows,
    open,
    (some) => headedTable("bars shares", heads, some),
  );
  return [scroller(label, first), more];
}
