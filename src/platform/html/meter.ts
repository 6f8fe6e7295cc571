import { html } from "hono/html";
import type { Html } from "./markup.ts";

/**
 * Formats an SVG length as a percentage, so that a chart fills any width without scaling its text.
 */
export function percent(fraction: number): string {
  return `${(100 * fraction).toFixed(2)}%`;
}

/** A bar. `mark` is a fraction to compare it with, and `kind` a class that sets its colour. */
export function meter(
  fraction: number,
  { mark, kind }: { mark?: number; kind?: string } = {},
): Html {
  const line = mark !== undefined &&
    html`<line x1="${percent(mark)}" x2="${percent(mark)}" y1="-50%" y2="150%"></line>`;
  return html`
    <svg class="meter${kind && ` ${kind}`}" aria-hidden="true">
      <rect width="${percent(fraction || 0)}" height="100%" rx="2"></rect>
      ${line}
    </svg>
  `;
}
