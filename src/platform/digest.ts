import { createHash } from "node:crypto";

/**
 * SHA-256 of a sequence of parts, in hexadecimal. The boundaries between parts affect the result.
 */
export function digest(parts: Iterable<string | Uint8Array>): string {
  const hash = createHash("sha256");
  for (const part of parts) hash.update(`${part.length}:`).update(part);
  return hash.digest("hex");
}

/** A name that no other process will choose. */
export function uniqueName(): string {
  return crypto.randomUUID().replaceAll("-", "").slice(-15);
}
