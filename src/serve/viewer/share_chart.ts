// Bars that set several splits side by side, as shares.

import { html } from "hono/html";
import {
  type Content,
  headedTable,
  type Html,
  scroller,
  shorten,
} from "../../platform/html/markup.ts";
import { meter } from "../../platform/html/meter.ts";
import { formatCount } from "../../platform/text.ts";
import { formatShare } from "../../workflows/statistics/format.ts";
import { barRow, folded, type Named } from "./charts.ts";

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

export function swatch({ name, kind }: Omit<Series, "total">): Html {
  return html`<span class="swatch ${kind}" title="${shorten(name, 300)}">${
    shorten(name, 24)
  }</span>`;
}

/** The heads of a table with a column for each series. */
export function seriesHeads(series: readonly Omit<Series, "total">[]): Html[] {
  return series.map((one) => html`<th scope="col" class="right">${swatch(one)}</th>`);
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
