import type { X509Certificate } from "node:crypto";
import { hostname, networkInterfaces } from "node:os";
import { ownCommand } from "../../src/platform/runtime/own_command.ts";

/** The address at which other machines are most likely to find a server that listens at `url`. */
export function publicUrl(url: string, certificate: X509Certificate | undefined): string {
  const address = new URL(url);
  if (["0.0.0.0", "[::]"].includes(address.hostname)) {
    // A certificate is good only for the names in it.
    const named = /\b(?:DNS|IP Address):(?!localhost\b|127\.)([\w.-]+)(?:,|$)/
      .exec(certificate?.subjectAltName ?? "")?.[1];
    const outward = Object.values(networkInterfaces()).flat()
      .find((one) => one?.family === "IPv4" && !one.internal);
    address.hostname = named ?? outward?.address ?? hostname();
  }
  return address.origin;
}

/** The line that starts a worker. A token that the user gave is not repeated. */
export function workerCommand(url: string, madeToken: string | undefined): string {
  const address = url.includes("[") ? `'${url}'` : url;
  // As a flag it would show among the machine's processes, and `deno task` would echo it to the log.
  return `${madeToken ? `SHARDLINE_TOKEN=${madeToken} ` : ""}${ownCommand()} worker ${address}`;
}
