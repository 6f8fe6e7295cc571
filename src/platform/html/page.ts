// The shell of every page: the document, its assets, and a content security policy that allows no
// other assets.

import { type Context, Hono, type MiddlewareHandler } from "hono";
import { html } from "hono/html";
import { digest } from "../digest.ts";
import base from "./base.css" with { type: "text" };
import type { Content, Html } from "./markup.ts";
import script from "./script.js" with { type: "text" };
import style from "./style.css" with { type: "text" };

const LOGO = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 20 20" fill="#4c7cf3">
<path d="M6 2h13l-3 4H3z"/><path d="M5 8h13l-3 4H2z" opacity=".75"/>
<path d="M4 14h13l-3 4H1z" opacity=".5"/></svg>`;

export type Asset = Record<"path" | "type" | "text", string>;

/** The URL includes a hash of the content, so a browser may cache it indefinitely. */
export function asset(name: string, type: string, text: string): Asset {
  return { path: `/viewer/assets/${digest([text]).slice(0, 12)}/${name}`, type, text };
}

export const ASSETS = {
  style: asset("style.css", "text/css", base + style),
  script: asset("script.js", "text/javascript", script),
  logo: asset("logo.svg", "image/svg+xml", LOGO),
};

export const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self' data:",
  "media-src 'self'",
  "connect-src 'self'",
  "form-action 'self'",
  "base-uri 'none'",
  "frame-ancestors 'none'",
].join("; ");

export const pageHeaders: MiddlewareHandler = async (c, next) => {
  c.header("Content-Security-Policy", POLICY);
  await next();
};

export function sendAsset(c: Context, { type, text }: Asset): Response {
  return c.body(text, 200, {
    "Content-Type": `${type}; charset=utf-8`,
    "Cache-Control": "private, max-age=31536000, immutable",
  });
}

export function assetRoutes(): Hono {
  const routes = new Hono();
  for (const one of Object.values(ASSETS)) routes.get(one.path, (c) => sendAsset(c, one));
  return routes;
}

export interface HtmlPage {
  title: string;
  /** What follows the product's name in the top bar. */
  trail?: Content;
  /** Header content, which the "Skip to content" link skips. */
  head?: Content;
  body: Content;
  /** Tags that load a page's own assets. */
  links?: Content;
}

export function page({ title, trail, head, body, links }: HtmlPage): Html {
  // The script is not deferred, so that a chosen theme is set before anything is painted.
  return html`
    <!DOCTYPE html>
    <html lang="en">
      <head>
        <meta charset="utf-8">
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <title>${title} · Shardline</title>
        <link rel="icon" href="${ASSETS.logo.path}">
        <link rel="stylesheet" href="${ASSETS.style.path}">
        <script src="${ASSETS.script.path}"></script>
        ${links}
      </head>
      <body>
        <a class="skip" href="#main">Skip to content</a>
        <header class="top">
          <div class="bar">
            <a class="brand" href="/"><img src="${ASSETS.logo.path}" alt="">Shardline</a>
            ${trail}
            <button class="theme scripted" type="button" aria-label="Dark theme" title="Dark theme">
              <svg viewBox="0 0 16 16" aria-hidden="true">
                <circle cx="8" cy="8" r="6.25" fill="none" stroke-width="1.5" />
                <path d="M8 2a6 6 0 0 1 0 12z" stroke="none" />
              </svg>
            </button>
          </div>
          ${head}
        </header>
        <main id="main" tabindex="-1">${body}</main>
      </body>
    </html>
  `;
}
