import process from "node:process";
import { type Fetch, fetchTrusting } from "../../../src/platform/runtime/fetch_trusting.ts";
import type { Exchange } from "./exchange.ts";
import { PlainHttp } from "./plain_http.ts";

/** Sends one request, and resolves when the whole response has arrived. */
export type Transport = (exchange: Exchange) => Promise<void>;

export function overFetch(fetch: Fetch): Transport {
  return async ({ url, method, headers, body, signal, onHead }) => {
    const response = await fetch(url, {
      method,
      headers,
      body: body as BodyInit,
      signal,
      redirect: "manual",
    });
    try {
      signal.throwIfAborted();
      const take = onHead(response.status, (name) => response.headers.get(name) ?? undefined);
      for await (const chunk of response.body ?? []) {
        signal.throwIfAborted();
        take(chunk);
      }
    } catch (error) {
      response.body?.cancel().catch(() => {});
      throw error;
    }
  };
}

/** `ca` is a certificate to trust. TLS and forward proxies are left to the runtime. */
export function transportTo({ url, ca }: { url: string; ca?: string }): Transport {
  const general = overFetch(fetchTrusting(ca));
  const hasProxy = Object.keys(process.env).some((name) => /^(http|all)_proxy$/i.test(name));
  if (hasProxy || !url.startsWith("http:")) return general;
  const plain = new PlainHttp(new URL(url));
  let usePlainHttp = true;
  return async (exchange) => {
    // A reverse proxy may use chunked encoding, so fall back to `fetch`. Sending the request again
    // is safe, because all requests are idempotent.
    if (usePlainHttp && await plain.exchange(exchange)) return;
    usePlainHttp = false;
    return general(exchange);
  };
}
