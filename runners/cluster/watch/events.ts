import { html } from "hono/html";
import { type Content, type Html, scroller, shorten } from "../../../src/platform/html/markup.ts";
import { formatSeconds } from "../../../src/platform/text.ts";
import type { Status, StatusEvent } from "../coordinator/status.ts";
import { cutNote, named, section, stateLabel } from "./parts.ts";

const MAX_ERRORS = 10;
const LONGEST_TRACE = 20_000;

export function trace(message: string): Html {
  return html`<pre class="problem">${shorten(message, LONGEST_TRACE)}</pre>`;
}

function item({ at, kind, worker }: StatusEvent, body: Content): Html {
  return html`<li data-key="${at} ${kind} ${shorten(worker)}">${body}</li>`;
}

function age({ at }: StatusEvent, now: number): Html {
  const moment = new Date(1000 * at).toISOString();
  return html`<time class="aside" datetime="${moment}" title="${moment}">${
    formatSeconds(now - at)
  } ago</time>`;
}

/** Errors have their own section, because many join events would bury them. */
export function errorsSection({ events, now }: Status): Content {
  const errors = events.filter(({ kind }) => kind === "error");
  const items = errors.slice(-MAX_ERRORS).reverse().map((event) =>
    item(
      event,
      html`
        <details>
          <summary>
            ${named(event.message.split("\n", 1)[0]!, 200)}
            <span class="muted">on ${named(event.worker)},</span> ${age(event, now)}
          </summary>
          ${trace(event.message)}
        </details>
      `,
    )
  );
  return items.length > 0 && section("Errors", [
    html`<ol class="card log">${items}</ol>`,
    cutNote(items.length, errors.length, "the latest first"),
  ]);
}

export function eventsSection({ events, now }: Status): Content {
  const items = events.filter(({ kind }) => kind !== "error").reverse().map((event) =>
    item(
      event,
      html`
        ${stateLabel(event.kind)}
        <p>${named(event.worker)} <span class="muted">${named(event.message, 300)}</span></p>
        ${age(event, now)}
      `,
    )
  );
  return items.length > 0 &&
    section("Events", scroller("Events", html`<ol class="log">${items}</ol>`));
}
