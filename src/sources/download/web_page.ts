// Parses a web page that a server sent instead of a file.

import { quote } from "../../platform/text.ts";

const ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };

function unescaped(text: string): string {
  return text.replace(
    /&(?:#(\d{1,6})|#x([\da-f]{1,5})|(\w{2,4}));/gi,
    (all, decimal, hex, name) => {
      if (name) return Object.hasOwn(ENTITIES, name) ? ENTITIES[name]! : all;
      return String.fromCodePoint(decimal ? Number(decimal) : parseInt(hex, 16));
    },
  );
}

function attributesIn(tag: string): Map<string, string> {
  const pairs = tag.matchAll(/([\w-]+)(?:\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s>]+)))?/g);
  return new Map(
    [...pairs].map(([, name, a, b, c]) => [name!.toLowerCase(), unescaped(a ?? b ?? c ?? "")]),
  );
}

/**
 * Returns the URL that submits a page's confirmation form: a GET form with only hidden fields. A
 * POST form is never submitted, because it may accept a licence on the user's behalf.
 */
export function confirmationUrl(page: string, base: URL): URL | undefined {
  let form: { action: URL; fields: URLSearchParams } | undefined;
  for (const [, tag, rest] of page.matchAll(/<(\/?form|input|select|textarea)\b([^<>]*)>/gi)) {
    const [name, attributes] = [tag!.toLowerCase(), attributesIn(rest!)];
    const type = attributes.get("type")?.toLowerCase();
    if (name === "form") {
      const action = URL.parse(attributes.get("action") ?? "", base);
      const gets = (attributes.get("method") || "get").toLowerCase() === "get";
      form = action && gets ? { action, fields: new URLSearchParams() } : undefined;
    } else if (name === "/form") {
      if (form?.fields.size) return Object.assign(form.action, { search: String(form.fields) });
      form = undefined;
    } else if (type === "hidden") {
      const field = attributes.get("name");
      if (field) form?.fields.append(field, attributes.get("value") ?? "");
    } else if (type !== "submit") form = undefined;
  }
}

/** As in `a web page ("Quota exceeded")`. */
export function describePage(page: string): string {
  const title = /<title>([^<]+)</i.exec(page)?.[1]?.trim();
  return `a web page${title ? ` (${quote(unescaped(title))})` : ""}`;
}
