import { ShardlineError } from "../base/errors.ts";
import { describeValue } from "../base/text.ts";

/** Parameters that say which file is meant. Any other may be a token. */
const HARMLESS = /^(id|file(name)?|name|path|format|export|download|dl|raw|v|version|page|split)$/i;
/** File systems allow 255, and drafts add to a name. */
const MAX_NAME_BYTES = 200;

export function checkUrl(verb: string, given: unknown): string {
  const url = typeof given === "string" || given instanceof URL ? String(given) : undefined;
  if (url && /^(https?|file):\/\/\P{Cc}*$/iu.test(url) && URL.canParse(url)) return url;
  // A password with a slash in it is one way for a URL to be invalid.
  const shown = url === undefined ? given : redact(url.replace(/:\/\/.*@/s, "://"));
  throw new ShardlineError(
    `${verb} needs HTTP, HTTPS or file URLs, alone or in arrays and plain objects, ` +
      `but got ${describeValue(shown)}`,
  );
}

export function withoutCredentials(url: string): string {
  return url.replace(/^([\w+.-]+:\/\/)[^/?#]*@/, "$1");
}

/** A URL as messages show it: without its user, its password and what may be a token. */
export function redact(url: string): string {
  return withoutCredentials(url).replace(/#.*/s, "").replace(
    /(?<=\?).+/s,
    (query) =>
      query.split("&").map((pair) => {
        const name = /^[^=]*(?==)/.exec(pair)?.[0];
        return name === undefined ? "***" : HARMLESS.test(name) ? pair : `${name}=***`;
      }).join("&"),
  );
}

export function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    // A lone percent sign stands for itself.
    return text;
  }
}

/** The last part of a URL's path, made safe as a file's name. */
export function fileNameOf(url: string): string {
  return safeName(percentDecoded(new URL(url).pathname.split("/").at(-1)!));
}

/** The name in a `Content-Disposition` header (RFC 6266). The plain form comes first, as in TFDS. */
export function attachmentName(header: string): string | undefined {
  const [, quoted, bare] = /(?:^|;)\s*filename\s*=\s*(?:"([^"]+)"|([^;"]+))/i.exec(header) ?? [];
  const encoded = /(?:^|;)\s*filename\*\s*=\s*utf-8'[^']*'([^;]+)/i.exec(header)?.[1];
  const name = quoted ?? bare ?? (encoded && percentDecoded(encoded));
  return name && safeName(name.split(/[\\/]/).at(-1)!);
}

export function safeName(name: string): string {
  const letters = [...name.replace(/[\\/\p{Cc}]/gu, "_").slice(-MAX_NAME_BYTES).toWellFormed()];
  const encoder = new TextEncoder();
  while (encoder.encode(letters.join("")).length > MAX_NAME_BYTES) letters.shift();
  const safe = letters.join("").trim();
  return /^\.*$/.test(safe) ? "download" : safe;
}
