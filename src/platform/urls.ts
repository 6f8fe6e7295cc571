/** Parameters that say which file is meant. Any other may be a token. */
const HARMLESS = /^(id|file(name)?|name|path|format|export|download|dl|raw|v|version|page|split)$/i;

export function withoutCredentials(url: string): string {
  return url.replace(/^([\w+.-]+:\/\/)[^/?#]*@/, "$1");
}

/** A URL as messages show it: without its user, its password and what may be a token. */
export function redact(url: string): string {
  // The path in a bucket has no query or fragment: all of it names the file.
  if (/^(gs|s3):\/\/[^/:]*(\/|$)/i.test(url)) return withoutCredentials(url);
  // A password with a slash in it is one way for a URL to be invalid.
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
    // A lone percent sign stands for itself.
    return text;
  }
}
