import type { X509Certificate } from "node:crypto";
import { hostname, networkInterfaces } from "node:os";
import { ownCommand } from "../../src/platform/runtime/own_command.ts";

/** The address at which other machines are most likely to find a server that listens at `url`. */
export function publicUrl(url: string, certificate: X509Certificate | undefined): string {
  const address = new URL(url);
  if (["0.0.0.0", "[::]"].includes(address.hostname)) {
    // Prefer a name from the certificate, which is valid only for the names that it lists.
    const named = /\b(?:DNS|IP Address):(?!localhost\b|127\.)([\w.-]+)(?:,|$)/
      .exec(certificate?.subjectAltName ?? "")?.[1];
    const outward = Object.values(networkInterfaces()).flat()
      .find((one) => one?.family === "IPv4" && !one.internal);
    address.hostname = named ?? outward?.address ?? hostname();
  }
  return address.origin;
}

/**
 * The command that starts a worker. It includes a generated token, but never one that the user
 * gave.
 */
export function workerCommand(url: string, generatedToken: string | undefined): string {
  const address = url.includes("[") ? `'${url}'` : url;
  // Use a variable, because a flag would show in the process list, and `deno task` would echo it to
  // the log.
  return `${
    generatedToken ? `SHARDLINE_TOKEN=${generatedToken} ` : ""
  }${ownCommand()} worker ${address}`;
}
