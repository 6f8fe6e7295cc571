/** Query parameters that only identify a file. Any other may be a token. */
const HARMLESS = /^(id|file(name)?|name|path|format|export|download|dl|raw|v|version|page|split)$/i;

export function withoutCredentials(url: string): string {
  return url.replace(/^([\w+.-]+:\/\/)[^/?#]*@/, "$1");
}

/** A URL as messages show it: without its user, its password and what may be a token. */
export function redact(url: string): string {
  // A bucket URL has no query or fragment: its whole path is the object's name.
  if (/^(gs|s3):\/\/[^/:]*(\/|$)/i.test(url)) return withoutCredentials(url);
  // An invalid URL may have a password with a slash in it, so remove everything up to the last @.
  const open = URL.canParse(url) ? withoutCredentials(url) : url.replace(/:\/\/.*@/s, "://");
  return open.replace(/#.*/s, "").replace(
    /(?<=\?).+/s,
    (query) =>
      query.split("&").map((pair) => {
        const name = /^[^=]*(?==)/.exec(pair)?.[0];
        return name === undefined ? "***" : HARMLESS.test(name) ? pair : `${name}=***`;
      }).join("&"),
  );
}

/** A URL's host as a socket takes it: an IPv6 address has no brackets. */
export function bareHost({ hostname }: URL): string {
  return hostname.replace(/^\[|\]$/g, "");
}

export function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    // Keep text with a lone percent sign as it is.
    return text;
  }
}
