// Small pieces of HTML for the viewer and for reports. `html` escapes every interpolated value.

import { html } from "hono/html";
import { printable } from "../text.ts";

export type Html = ReturnType<typeof html>;

/** What a template takes. `false` and `undefined` show nothing. */
export type Content = Html | string | number | false | undefined | readonly Content[];

/** Truncates a text with an ellipsis, and escapes its control characters. */
export function shorten(text: string, most = 80): string {
  const kept = text.length > most ? `${text.slice(0, most).replace(/\p{Cs}$/u, "")}…` : text;
  return printable(kept.replaceAll("\r\n", "\n"));
}

/** A muted note that the page adds next to the data, such as "empty". */
export function aside(text: string): Html {
  return html`<span class="aside">${text}</span>`;
}

/** A definition list of names and values. A row without a value is left out. */
export function facts(rows: readonly (readonly [name: Content, value: Content])[]): Html {
  const shown = rows.filter(([, value]) => value !== undefined && value !== false);
  const pairs = shown.map(([name, value]) =>
    html`
      <div>
        <dt>${name}</dt>
        <dd>${value}</dd>
      </div>
    `
  );
  return html`<dl class="facts">${pairs}</dl>`;
}

export function headedTable(kind: string, heads: Content, rows: Content): Html {
  return html`
    <table class="${kind}">
      <thead>
        <tr>${heads}</tr>
      </thead>
      <tbody>${rows}</tbody>
    </table>
  `;
}

/** Lets a wide table scroll, by keyboard too. */
export function scroller(label: string, table: Content): Html {
  return html`<div class="scroller" role="region" aria-label="${label}" tabindex="0">${table}</div>`;
}
