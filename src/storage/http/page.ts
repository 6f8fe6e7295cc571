// Servers answer with a page where a file was asked for: a login, a quota, a warning to confirm.

import { Buffer } from "node:buffer";
import { KiB } from "../../platform/text.ts";

/** How much of a body `isWebPage` needs. */
export const SNIFF_BYTES = KiB;

const PAGE_NAME = /\.[sx]?html?$/i;
const PROLOGUE = /^(?:\xef\xbb\xbf|\s|<\?xml[^>]*>|<!--.*?-->)+/s;
const FIRST_TAG = /^<(?:!doctype\s+html|html|head|body|meta|script|form)[\s>]/i;

/** Whether a page is what a URL asks for: by the name of its file, or as the index of a folder. */
export function asksForPage(url: string, name: string): boolean {
  const { pathname, search } = new URL(url);
  return PAGE_NAME.test(name) || PAGE_NAME.test(pathname) || (pathname.endsWith("/") && !search);
}

/** Scripts label all that they send as HTML, so binary data and lines of text overrule the type. */
export function isWebPage(head: Uint8Array, contentType = ""): boolean {
  const text = Buffer.from(head.subarray(0, SNIFF_BYTES)).toString("latin1");
  if (FIRST_TAG.test(text.replace(PROLOGUE, ""))) return true;
  if (!/^(text\/html|application\/xhtml)/i.test(contentType)) return false;
  // deno-lint-ignore no-control-regex
  if (/[\0-\x08\x0e-\x1f]/.test(text)) return false;
  return /^\s*</.test(text) || !/^\s*[[{]|\S\s*\n\s*\S/.test(text);
}
