// Charts in inline SVG. Places are percentages, so a chart fills any width without scaling its text.

import { html } from "hono/html";
import { formatCount } from "../../base/text.ts";
import type { Bin } from "../../components/statistics/bins.ts";
import { type Content, type Html, scroller, shorten } from "./markup.ts";

export interface Bar {
  name: Content;
  /** More of a name that may be cut. */
  title?: string;
  count: number;
}

export function percent(fraction: number): string {
  return `${(100 * fraction).toFixed(2)}%`;
}

export function meter(fraction: number): Html {
  return html`
    <svg class="meter" aria-hidden="true">
      <rect width="${percent(fraction || 0)}" height="100%" rx="2"></rect>
    </svg>
  `;
}

export function chartCard(title: string, about: string, chart: Content, foot?: string): Html {
  return html`
    <section class="chart">
      <h2>${shorten(title)} <span class="aside">${about}</span></h2>
      ${chart} ${foot && html`<p class="muted">${foot}</p>`}
    </section>
  `;
}

/** A table with a bar in each row, so it is its own text alternative. Rows past `open` fold away. */
export function barChart(
  label: string,
  bars: readonly Bar[],
  total: number,
  open = Infinity,
): Html {
  const longest = Math.max(...bars.map(({ count }) => count));
  const rows = bars.map(({ name, title, count }) =>
    html`
      <tr>
        <th scope="row" dir="auto" ${title && html`title="${title}"`}>${name}</th>
        <td>${meter(count / longest)}</td>
        <td class="right">${formatCount(count)}</td>
        <td class="right muted">${(100 * count / total).toFixed(1)}%</td>
      </tr>
    `
  );
  const table = (some: Html[]): Html =>
    html`<table class="bars" aria-label="${label}">${some}</table>`;
  if (rows.length <= open) return table(rows);
  return html`
    ${table(rows.slice(0, open))}
    <details>
      <summary>${formatCount(rows.length - open)} more</summary>
      ${scroller(`More of ${label}`, table(rows.slice(open)))}
    </details>
  `;
}

function formatEdge(number: number): string {
  const size = Math.abs(number);
  if (size >= 1e15) return number.toExponential();
  return Number.isInteger(number) && size >= 10_000 ? formatCount(number) : String(number);
}

/** `isWhole` says that the numbers are integers, so a bin of width 1 holds one value. */
export function histogram(label: string, bins: readonly Bin[], isWhole: boolean): Html {
  const tallest = Math.max(...bins.map(({ count }) => count));
  const isSingle = ({ start, end }: Bin): boolean => end - start <= (isWhole ? 1 : 0);
  const nameOf = (bin: Bin): string => {
    const [start, end] = [formatEdge(bin.start), formatEdge(bin.end)];
    if (bin.tail) return bin.tail === "low" ? `under ${end}` : `${start} or more`;
    if (isSingle(bin)) return start;
    return `${start} to ${isWhole ? formatEdge(bin.end - 1) : `under ${end}`}`;
  };
  const columns = bins.map((bin, i) => {
    const height = bin.count && Math.max(bin.tail ? 3 : 1, Math.round(110 * bin.count / tallest));
    const [x, width] = [percent((i + 0.06) / bins.length), percent(0.88 / bins.length)];
    return html`
      <rect class="${bin.tail && "tail"}" x="${x}" y="${128 -
        height}" width="${width}" height="${height}">
        <title>${nameOf(bin)}: ${formatCount(bin.count)}</title>
      </rect>
    `;
  });
  // About 40 characters fit under the narrowest chart.
  const even = bins.filter(({ tail }) => !tail);
  const longest = Math.max(...even.map(({ start }) => formatEdge(start).length));
  const least = bins.length * (longest + 3) / 40;
  const every = [1, 2, 5, 10, 20].find((step) => step >= least) ?? bins.length;
  const width = even[0]!.end - even[0]!.start;
  const round = bins.findIndex(({ start }) => Math.round(start / width) % every === 0);
  const ticks = bins.map((bin, i) => {
    if (bin.tail || (i - Math.max(0, round)) % every !== 0) return false;
    const x = (i + (isSingle(bin) ? 0.5 : 0)) / bins.length;
    const margin = longest / 80;
    const anchor = x < margin && !isSingle(bin) ? "start" : x > 1 - margin ? "end" : "middle";
    return html`
      <line x1="${percent(x)}" x2="${percent(x)}" y1="128" y2="133"></line>
      <text x="${percent(x)}" y="146" text-anchor="${anchor}">${formatEdge(bin.start)}</text>
    `;
  });
  const tails = bins.filter(({ tail }) => tail).map((bin) =>
    html`<span class="tail">${nameOf(bin)}: ${formatCount(bin.count)}</span>`
  );
  const commonest = bins.find(({ count }) => count === tallest)!;
  const rows = bins.map((bin) => ({ name: nameOf(bin), count: bin.count }));
  return html`
    <svg class="histogram" role="img"
      aria-label="Histogram of ${label}. The most common is ${nameOf(commonest)}.">
      <text y="12">${formatCount(tallest)}</text>
      <line class="guide" x2="100%" y1="18" y2="18"></line>
      ${columns}
      <line x2="100%" y1="128.5" y2="128.5"></line>
      ${ticks}
    </svg>
    ${tails.length > 0 && html`<p class="tails">${tails}</p>`}
    <details>
      <summary>Counts</summary>
      ${barChart(label, rows, bins.reduce((sum, { count }) => sum + count, 0))}
    </details>
  `;
}
