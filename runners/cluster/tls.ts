import { createPrivateKey, X509Certificate } from "node:crypto";
import { decodeText } from "../../src/platform/encodings.ts";
import { UsageError } from "../../src/platform/errors.ts";
import { displayPath } from "../../src/platform/text.ts";
import { readHead } from "../../src/storage/bytes.ts";

/** Returns a PEM file's text and the result of parsing it. */
async function readPem<T>(
  location: string,
  what: string,
  parse: (text: string) => T,
): Promise<[string, T]> {
  const text = decodeText(await readHead(location, Infinity), "latin1") ?? "";
  try {
    return [text, parse(text)];
  } catch {
    throw new UsageError(`Cannot use ${displayPath(location)}: it is not ${what} in PEM`);
  }
}

export function readCertificate(location: string): Promise<[string, X509Certificate]> {
  return readPem(location, "a certificate", (text) => new X509Certificate(text));
}

/**
 * Checks that the key matches the certificate. A server would accept a mismatched pair, and then
 * fail every handshake silently.
 */
export async function readKeyPair(
  locations: { cert: string; key: string },
): Promise<{ cert: string; key: string; certificate: X509Certificate }> {
  const [cert, certificate] = await readCertificate(locations.cert);
  const [key, secret] = await readPem(
    locations.key,
    "an unencrypted private key",
    createPrivateKey,
  );
  if (certificate.checkPrivateKey(secret)) return { cert, key, certificate };
  throw new UsageError(
    `${displayPath(locations.key)} is not the key of ${displayPath(locations.cert)}`,
  );
}
