// Detects a web page that a server sent instead of a file, such as a login, a quota error or a
// confirmation.

import { Buffer } from "node:buffer";
import { KiB } from "../../platform/text.ts";

/** How much of a body `isWebPage` needs. */
export const SNIFF_BYTES = KiB;

const PAGE_NAME = /\.[sx]?html?$/i;
const PROLOGUE = /^(?:\xef\xbb\xbf|\s|<\?xml[^>]*>|<!--.*?-->)+/s;
const FIRST_TAG = /^<(?:!doctype\s+html|html|head|body|meta|script|form)[\s>]/i;

/** Whether a URL is meant to return a web page, judging by its file name or a trailing slash. */
export function asksForPage(url: string, name: string): boolean {
  const { pathname, search } = new URL(url);
  return PAGE_NAME.test(name) || PAGE_NAME.test(pathname) || (pathname.endsWith("/") && !search);
}

/**
 * Some server scripts label everything as HTML, so binary data, JSON or lines of text override the
 * content type.
 */
export function isWebPage(head: Uint8Array, contentType = ""): boolean {
  const text = Buffer.from(head.subarray(0, SNIFF_BYTES)).toString("latin1");
  if (FIRST_TAG.test(text.replace(PROLOGUE, ""))) return true;
  if (!/^(text\/html|application\/xhtml)/i.test(contentType)) return false;
  // deno-lint-ignore no-control-regex
  if (/[\0-\x08\x0e-\x1f]/.test(text)) return false;
  return /^\s*</.test(text) || !/^\s*[[{]|\S\s*\n\s*\S/.test(text);
}
