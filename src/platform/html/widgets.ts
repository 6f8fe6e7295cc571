// Small pieces of HTML for served pages. The pieces that reports use too are in markup.ts.

import { html } from "hono/html";
import { type Content, type Html, shorten } from "./markup.ts";

export function problem(message: string): Html {
  return html`<p class="problem">${shorten(message, 1000)}</p>`;
}

/** A heading and a paragraph, where a page has nothing else to show. */
export function emptyState(title: string, advice: Content): Html {
  return html`
    <div class="empty">
      <h2>${title}</h2>
      <p>${advice}</p>
    </div>
  `;
}

/** A row of links of which one is the current page. */
export function choices(
  kind: "tabs" | "segments",
  label: string,
  links: readonly { text: Content; href: string; current: boolean }[],
): Html {
  const anchors = links.map(({ text, href, current }) =>
    html`<a href="${href}" aria-current="${current ? "page" : "false"}">${text}</a>`
  );
  return html`<nav class="${kind}" aria-label="${label}">${anchors}</nav>`;
}

export function copyable(label: string, code: string): Html {
  const text = html`<pre tabindex="0" role="group" aria-label="${label}">${code}</pre>`;
  return html`
    <div class="code">
      ${text}
      <button class="copy scripted" type="button" aria-live="polite">Copy</button>
    </div>
  `;
}
