// Pieces that the page's sections share. `data-key` tells live.js which element is which.

import { html } from "hono/html";
import {
  type Content,
  headedTable,
  type Html,
  scroller,
  shorten,
} from "../../../src/platform/html/markup.ts";
import { formatCount } from "../../../src/platform/text.ts";

export function section(title: string, body: Content, tools?: Content): Html {
  const id = title.toLowerCase();
  return html`
    <section id="${id}" data-key="${id}">
      <div class="toolbar"><h2>${title}</h2>${tools}</div>
      ${body}
    </section>
  `;
}

/**
 * Renders outside text in isolation, so that right-to-left text cannot reorder its surroundings.
 */
export function named(text: string, most?: number): Html {
  return html`<bdi>${shorten(text, most)}</bdi>`;
}

/** A label for a state, which the stylesheet colours. */
export function stateLabel(state: string): Html {
  return html`<span class="label" data-state="${state}">${state}</span>`;
}

/** A note that a section shows only some of its items. */
export function cutNote(shown: number, all: number, which: string): Content {
  return all > shown && html`
    <p class="note">Showing ${formatCount(shown)} of ${formatCount(all)}, ${which}.
      <a href="/v1/status">All as JSON</a></p>
  `;
}

/** Hides zeros, since a column of them would obscure the other numbers. */
export function unlessZero(count: number): string | false {
  return count > 0 && formatCount(count);
}

export function formatRate(rate: number): string {
  return `${rate < 10 ? Number(rate.toPrecision(2)) : formatCount(rate)}/s`;
}

export interface TableColumn<Row> {
  head: string;
  /** A class for its cells. */
  kind: "name" | "wide" | "plain" | "right";
  cell(row: Row): Content;
}

/** On a phone a row becomes a few lines, where each number takes its name from `data-head`. */
export function sheet<Row>(
  label: string,
  columns: readonly TableColumn<Row>[],
  rows: readonly (readonly [key: string | number, row: Row])[],
): Html {
  const heads = columns.map(({ head, kind }) => html`<th class="${kind}" scope="col">${head}</th>`);
  const lines = rows.map(([key, row]) => {
    const cells = columns.map(({ head, kind, cell }) =>
      html`<td class="${kind}" data-head="${head}">${cell(row)}</td>`
    );
    return html`<tr data-key="${key}">${cells}</tr>`;
  });
  return scroller(label, headedTable("sheet", heads, lines));
}
