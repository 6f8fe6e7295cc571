// Descriptions, which are commonly Markdown. Raw HTML stays text, and no image is fetched.

import { html, raw } from "hono/html";
import markdownIt, { type Token } from "markdown-it";
import { type Html, shorten } from "../../platform/html/markup.ts";

/** Limits in characters. Truncating the source bounds the time that parsing takes. */
const [MAX_SOURCE, MAX_SUMMARISED, MAX_HTML, LONGEST_LINK] = [20_000, 2000, 200_000, 2000];
const MAX_CELLS = 20_000;

const parser = markdownIt({ html: false, linkify: true });
parser.linkify.set({ fuzzyLink: false, fuzzyEmail: false });
parser.validateLink = (url) => /^https?:\/\//i.test(url) && url.length <= LONGEST_LINK;
parser.renderer.rules.image = (tokens, i) => parser.utils.escapeHtml(textOf(tokens[i]!));

/** The parser pads short rows with cells, so tables are disabled if they could have too many. */
function parse(source: string): Token[] {
  const lines = source.split("\n");
  const widest = Math.max(...lines.map((line) => line.split("|").length));
  parser[widest * lines.length > MAX_CELLS ? "disable" : "enable"]("table");
  return parser.parse(source, {});
}

function textOf({ type, children, content }: Token): string {
  return children?.map(textOf).join("") ?? (type.endsWith("break") ? " " : content);
}

export function renderMarkdown(text: string): Html {
  const source = shorten(text.trim(), MAX_SOURCE);
  const tokens = parse(source);
  for (const token of tokens) {
    // The page itself uses h1 and h2.
    if (token.type.startsWith("heading")) token.tag = `h${Math.min(6, Number(token.tag[1]) + 2)}`;
    // A cell is aligned by an inline style, which the page's policy forbids.
    if (/^t[hd]_open/.test(token.type)) token.attrs = null;
    for (const child of token.children ?? []) {
      // `validateLink` is not called for an empty URL.
      if (child.attrGet("href") === "") child.attrs = null;
    }
  }
  const rendered = parser.renderer.render(tokens, parser.options, {});
  // Reference-style links can expand a short source into a huge amount of HTML.
  return rendered.length > MAX_HTML
    ? html`<p class="prose text" dir="auto">${source}</p>`
    : html`<div class="prose" dir="auto">${raw(rendered)}</div>`;
}

/** The plain text of the first paragraph that has any, or else of a heading. */
export function firstParagraph(text: string): string {
  const tokens = parse(text.trim().slice(0, MAX_SUMMARISED));
  const first = (opener: string): string | undefined =>
    tokens.filter((_, i) => tokens[i - 1]?.type === opener).map(textOf)
      .map((words) => words.replace(/\s+/g, " ").trim()).find(Boolean);
  return first("paragraph_open") ?? first("heading_open") ?? "";
}
