/**
 * Redirects `fetch` requests for a cloud to the mock at `url`. Returns a function that undoes this.
 */
export function detour(url) {
  const direct = globalThis.fetch;
  globalThis.fetch = (wanted, options) => {
    const { host, pathname, search } = new URL(wanted);
    const headers = new Headers(options?.headers);
    headers.set("x-meant-for", host);
    return direct(url + pathname + search, { ...options, headers });
  };
  return () => void (globalThis.fetch = direct);
}
