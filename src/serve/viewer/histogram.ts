// Histograms in inline SVG, of one sample's counts or of the shares of several splits.

import { html } from "hono/html";
import { type Content, type Html, shorten } from "../../platform/html/markup.ts";
import { percent } from "../../platform/html/meter.ts";
import { formatCount } from "../../platform/text.ts";
import type { Bin } from "../../workflows/statistics/bins.ts";
import { formatShare } from "../../workflows/statistics/format.ts";
import { barChart } from "./charts.ts";
import { type Series, shareChart, swatch } from "./share_chart.ts";

/** One of the bars in a bin. */
interface BinBar {
  size: number;
  /** Its size, formatted for display. */
  text: string;
  kind?: string;
}

function formatEdge(number: number): string {
  const size = Math.abs(number);
  if (size >= 1e15) return number.toExponential();
  return Number.isInteger(number) && size >= 10_000 ? formatCount(number) : String(number);
}

/** `isWhole` says that the numbers are integers, so a bin of width 1 holds one value. */
function isSingle({ start, end }: Bin, isWhole: boolean): boolean {
  return end - start <= (isWhole ? 1 : 0);
}

function nameOf(bin: Bin, isWhole: boolean): string {
  const [start, end] = [formatEdge(bin.start), formatEdge(bin.end)];
  if (bin.tail === "low") return `under ${end}`;
  if (bin.tail) return bin.shifted ? `over ${start}` : `${start} or more`;
  if (isSingle(bin, isWhole)) return start;
  return `${start} to ${isWhole ? formatEdge(bin.end - 1) : bin.shifted ? end : `under ${end}`}`;
}

function ticksOf(bins: readonly Bin[], isWhole: boolean): Content {
  // About 40 characters fit under the narrowest chart.
  const even = bins.filter(({ tail }) => !tail);
  const longest = Math.max(...even.map(({ start }) => formatEdge(start).length));
  const least = bins.length * (longest + 3) / 40;
  const every = [1, 2, 5, 10, 20].find((step) => step >= least) ?? bins.length;
  const width = even[0]!.end - even[0]!.start;
  const round = bins.findIndex(({ start }) => Math.round(start / width) % every === 0);
  const isCentred = isSingle(even[0]!, isWhole);
  return bins.map((bin, i) => {
    if (bin.tail || (i - Math.max(0, round)) % every !== 0) return false;
    const x = (i + (isCentred ? 0.5 : 0)) / bins.length;
    const margin = longest / 80;
    const anchor = x < margin && !isCentred ? "start" : x > 1 - margin ? "end" : "middle";
    return html`
      <line x1="${percent(x)}" x2="${percent(x)}" y1="128" y2="133"></line>
      <text x="${percent(x)}" y="146" text-anchor="${anchor}">${formatEdge(bin.start)}</text>
    `;
  });
}

/** `columns` has the bars of each bin, and `top` formats the size of the tallest. */
function plot(
  label: string,
  bins: readonly Bin[],
  isWhole: boolean,
  columns: readonly BinBar[][],
  top: (size: number) => string,
): Html {
  const tallest = Math.max(...columns.flat().map(({ size }) => size));
  const rects = bins.map((bin, i) =>
    columns[i]!.map(({ size, text, kind }, place, { length }) => {
      const height = size && Math.max(bin.tail ? 3 : 1, Math.round(110 * size / tallest));
      const gap = length > 1 ? 0.1 : 0.06;
      const width = (1 - 2 * gap) / length;
      const x = percent((i + gap + place * width) / bins.length);
      const classes = [bin.tail && "tail", kind].filter(Boolean).join(" ");
      return html`
        <rect class="${classes}" x="${x}" y="${128 - height}"
          width="${percent(width / bins.length)}" height="${height}">
          <title>${nameOf(bin, isWhole)}: ${text}</title>
        </rect>
      `;
    })
  );
  const tails = bins.flatMap((bin, i) => {
    const sizes = columns[i]!.map(({ text }) => text).join(", ");
    return bin.tail ? html`<span class="tail">${nameOf(bin, isWhole)}: ${sizes}</span>` : [];
  });
  const commonest = bins.find((_, i) => columns[i]!.some(({ size }) => size === tallest))!;
  return html`
    <svg class="histogram" role="img"
      aria-label="Histogram of ${label}. The most common is ${nameOf(commonest, isWhole)}.">
      <text y="12">${top(tallest)}</text>
      <line class="guide" x2="100%" y1="18" y2="18"></line>
      ${rects}
      <line x2="100%" y1="128.5" y2="128.5"></line>
      ${ticksOf(bins, isWhole)}
    </svg>
    ${tails.length > 0 && html`<p class="tails">${tails}</p>`}
  `;
}

export function histogram(label: string, bins: readonly Bin[], isWhole: boolean): Html {
  const columns = bins.map(({ count }) => [{ size: count, text: formatCount(count) }]);
  const rows = bins.map((bin) => ({ name: nameOf(bin, isWhole), count: bin.count }));
  return html`
    ${plot(label, bins, isWhole, columns, formatCount)}
    <details>
      <summary>Counts</summary>
      ${barChart(label, rows, bins.reduce((sum, { count }) => sum + count, 0))}
    </details>
  `;
}

/** `binned` has the bins of each series, which differ only in their counts. */
export function shareHistogram(
  label: string,
  head: string,
  series: readonly Series[],
  binned: readonly Bin[][],
  isWhole: boolean,
): Content {
  const bins = binned[0]!;
  const rows = bins.map((bin, i) => ({
    name: nameOf(bin, isWhole),
    counts: binned.map((own) => own[i]!.count),
  }));
  const table = shareChart(label, head, series, rows);
  if (bins.length === 1) return table;
  const columns = rows.map(({ counts }) =>
    series.map(({ name, kind, total }, i) => ({
      size: counts[i]! / total,
      text: `${formatShare(counts[i]!, total)} of ${shorten(name, 24)}`,
      kind,
    }))
  );
  return html`
    <div class="legend">
      <h3>${head}</h3>
      <span class="gap"></span>
      ${series.map(swatch)}
    </div>
    ${plot(label, bins, isWhole, columns, (share) => formatShare(share, 1))}
    <details>
      <summary>Shares</summary>
      ${table}
    </details>
  `;
}
