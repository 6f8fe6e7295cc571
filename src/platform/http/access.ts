// Access control for HTTP servers. It knows nothing about datasets, so all our servers share it.

import process from "node:process";
import { Buffer } from "node:buffer";
import { randomBytes, timingSafeEqual } from "node:crypto";
import type { Context, MiddlewareHandler } from "hono";
import { getCookie, setCookie } from "hono/cookie";
import { HTTPException } from "hono/http-exception";
import { digest } from "../digest.ts";
import { UsageError } from "../errors.ts";

const DEFAULT_HOST = "127.0.0.1";
export const TOKEN_PARAMETER = "token";

export interface Access {
  /** Without a token, only requests addressed to this machine's loopback are answered. */
  token?: string;
  /** Whether a path is a browser page. On those, a token in the URL is exchanged for a cookie. */
  isPage?(path: string): boolean;
}

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
}

/** The address that `--host` names. */
export function hostFor(given: string | undefined): string {
  const host = given?.replace(/^\[(.*)\]$/, "$1") ?? DEFAULT_HOST;
  if (host === "") throw new UsageError("--host is empty. For every address, give 0.0.0.0");
  return host;
}

export function newToken(): string {
  return randomBytes(24).toString("hex");
}

/** The token that a server on `host` asks for: the one given, or a new one if it needs any. */
export function tokenFor(host: string, given: string | undefined): string | undefined {
  if (given !== undefined) return checkToken(given);
  return host === DEFAULT_HOST ? undefined : newToken();
}

export function checkToken(given: string): string {
  if (/^[!-~]+$/.test(given)) return given;
  throw new UsageError(
    "A token must be one or more ASCII letters, digits or symbols, without spaces",
  );
}

/** Middleware that rejects unauthorised requests with an HTTPException. */
export function guard({ token, isPage }: Access): MiddlewareHandler {
  if (token === undefined) return requireLoopbackHost;
  const pass = digest(["cookie", token]);
  return async (c, next) => {
    const url = new URL(c.req.url);
    // Browsers share cookies between the ports of a host.
    const cookie = `shardline_${url.port}`;
    // Tokens contain no spaces, so a space in the URL's token was an unescaped +.
    const inUrl = matches(url.searchParams.get(TOKEN_PARAMETER)?.replaceAll(" ", "+"), token);
    if (inUrl && isPage?.(url.pathname)) {
      setCookie(c, cookie, pass, { httpOnly: true, sameSite: "Lax", path: "/" });
      url.searchParams.delete(TOKEN_PARAMETER);
      return c.redirect(url.pathname + url.search);
    }
    const inHeader = tokensInHeader(c).some((offered) => matches(offered, token));
    if (inUrl || inHeader || matches(getCookie(c, cookie), pass)) return await next();
    // Omit the challenge for a page's own requests, which the browser would block on a password
    // prompt.
    if (!c.req.header("X-Requested-With")) c.header("WWW-Authenticate", 'Basic realm="Shardline"');
    throw new HTTPException(401, {
      message: "The token is missing or wrong. " +
        `Send it as "Authorization: Bearer TOKEN", or add ?${TOKEN_PARAMETER}=TOKEN`,
    });
  };
}

/**
 * Guards against DNS rebinding. A web page can point its own name at 127.0.0.1, but its requests
 * still carry that name in the Host header.
 */
const requireLoopbackHost: MiddlewareHandler = async (c, next) => {
  const host = c.req.header("Host") ?? new URL(c.req.url).host;
  if (isLoopback(host.replace(/:\d+$/, ""))) return await next();
  throw new HTTPException(403, {
    message: "Without a token, this server answers only as localhost or 127.0.0.1. " +
      "To reach it by another name, start it with --token",
  });
};

function tokensInHeader(c: Context): string[] {
  const [, scheme = "", value = ""] = /^(\w+) +(\S+)$/.exec(c.req.header("Authorization") ?? "") ??
    [];
  if (scheme.toLowerCase() === "bearer") return [value];
  if (scheme.toLowerCase() !== "basic") return [];
  const pair = Buffer.from(value, "base64").toString();
  // The password, or a user name without one.
  return [pair.slice(pair.indexOf(":") + 1), pair.replace(/:$/, "")];
}

/**
 * Compares in constant time. Digests have a fixed length, so timing does not even reveal the
 * secret's length.
 */
function matches(offered: string | null | undefined, secret: string): boolean {
  return timingSafeEqual(Buffer.from(digest([offered ?? ""])), Buffer.from(digest([secret])));
}

/** A cluster's token: the one that was given as an option, or else `$SHARDLINE_TOKEN`. */
export function givenToken(token: string | undefined): string | undefined {
  return token ?? (process.env.SHARDLINE_TOKEN || undefined);
}
