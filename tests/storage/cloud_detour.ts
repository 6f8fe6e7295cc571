/** Sends whatever `fetch` would send to a cloud to the mock at `url`, and returns what ends that. */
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
