// Chart cards and bar charts. A bar chart is a table, so it is its own text alternative.

import { html } from "hono/html";
import { aside, type Content, type Html, scroller, shorten } from "../../platform/html/markup.ts";
import { meter } from "../../platform/html/meter.ts";
import { formatCount } from "../../platform/text.ts";

export interface Named {
  name: Content;
  /** A tooltip with more of a name that may be truncated. */
  title?: string;
}

export interface Bar extends Named {
  count: number;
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

export function barRow({ name, title }: Named, meters: Content, figures: Content): Html {
  return html`
    <tr>
      <th scope="row" dir="auto" ${title && html`title="${title}"`}>${name}</th>
      <td>${meters}</td>
      ${figures}
    </tr>
  `;
}

/** Rows after the first `open` are collapsed. */
export function folded(
  label: string,
  rows: Html[],
  open: number,
  table: (rows: Html[]) => Html,
): Html[] {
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
