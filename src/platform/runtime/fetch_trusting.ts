import { RUNTIME } from "./own_command.ts";

interface DenoClients {
  createHttpClient(options: { caCerts: string[] }): unknown;
}

export type Fetch = (url: string, init: RequestInit) => Promise<Response>;

/**
 * A `fetch` that trusts a certificate in PEM, if one is given. Under Node it does not follow
 * redirects.
 */
export function fetchTrusting(ca?: string): Fetch {
  if (RUNTIME === "node") {
    return async (url, init) => (await import("./node_fetch.ts")).nodeFetch(url, init, ca);
  }
  if (ca === undefined) return fetch;
  const deno = (globalThis as { Deno?: DenoClients }).Deno;
  const trust = deno ? { client: deno.createHttpClient({ caCerts: [ca] }) } : { tls: { ca } };
  return (url, init) => fetch(url, { ...init, ...trust } as RequestInit);
}
