interface Cookie {
  pair: string;
  /** The origin that set it. Without a `domain`, it is sent only to that origin. */
  origin: string;
  domain: string | undefined;
  secure: boolean;
}

const isWithin = (host: string, domain: string): boolean => `.${host}`.endsWith(`.${domain}`);

/** The cookies of one transfer, which is too short for their paths and lifetimes to matter. */
export class CookieJar {
  readonly #cookies = new Map<string, Cookie>();

  take({ origin, hostname }: URL, headers: Headers): void {
    for (const line of headers.getSetCookie()) {
      const pair = line.split(";")[0]!.trim();
      const claimed = /;\s*domain=\.?([^;\s]+\.[a-z][^;\s]*)/i.exec(line)?.[1]?.toLowerCase();
      const domain = claimed && isWithin(hostname, claimed) ? claimed : undefined;
      const secure = /;\s*secure\s*(;|$)/i.test(line);
      const key = `${domain ?? origin} ${pair.split("=")[0]}`;
      this.#cookies.set(key, { pair, origin, domain, secure });
    }
  }

  /** The `Cookie` header for a request, or "". */
  headerFor(url: URL): string {
    return [...this.#cookies.values()].filter(({ origin, domain, secure }) =>
      origin === url.origin ||
      (domain && isWithin(url.hostname, domain) && (!secure || url.protocol === "https:"))
    ).map(({ pair }) => pair).join("; ");
  }
}
