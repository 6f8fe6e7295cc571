import process from "node:process";
import { type Fetch, fetchTrusting } from "../../../src/platform/runtime/fetch_trusting.ts";
import type { Exchange } from "./exchange.ts";
import { PlainHttp } from "./plain_http.ts";

/** Returns when the whole answer has come. */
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
      for await (const piece of response.body ?? []) {
        signal.throwIfAborted();
        take(piece);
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
  let isSimple = true;
  return async (exchange) => {
    // A reverse proxy may frame answers in its own way. Every request may be sent again.
    if (isSimple && await plain.exchange(exchange)) return;
    isSimple = false;
    return general(exchange);
  };
}
