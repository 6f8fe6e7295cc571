import { ShardlineError } from "../../platform/errors.ts";
import { describeValue } from "../../platform/text.ts";
import { percentDecoded, redact } from "../../platform/urls.ts";
import { toHandle } from "../../storage/file_handle.ts";
import { isInBucket } from "../../storage/folders.ts";
import { nameOf } from "../../storage/location.ts";

/** File systems allow 255 bytes, and temporary names add a suffix. */
const MAX_NAME_BYTES = 200;

export function checkUrl(verb: string, given: unknown): string {
  const url = typeof given === "string" || given instanceof URL ? String(given) : undefined;
  if (url && /^(https?|file|gs|s3):\/\/\P{Cc}*$/iu.test(url) && URL.canParse(url)) {
    return isInBucket(url) ? toHandle(given as string | URL).location : url;
  }
  const shown = url === undefined ? given : redact(url);
  throw new ShardlineError(
    `${verb} needs HTTP, HTTPS, gs, s3 or file URLs, alone or in arrays and plain objects, ` +
      `but got ${describeValue(shown)}`,
  );
}

/** The last part of a URL's path, made safe as a file's name. */
export function fileNameOf(url: string): string {
  if (isInBucket(url)) return safeName(nameOf(url));
  return safeName(percentDecoded(new URL(url).pathname.split("/").at(-1)!));
}

/**
 * The name in a `Content-Disposition` header (RFC 6266). As in TFDS, `filename` wins over
 * `filename*`.
 */
export function attachmentName(header: string): string | undefined {
  const [, quoted, bare] = /(?:^|;)\s*filename\s*=\s*(?:"([^"]+)"|([^;"]+))/i.exec(header) ?? [];
  const encoded = /(?:^|;)\s*filename\*\s*=\s*utf-8'[^']*'([^;]+)/i.exec(header)?.[1];
  const name = quoted ?? bare ?? (encoded && percentDecoded(encoded));
  return name && safeName(name.split(/[\\/]/).at(-1)!);
}

export function safeName(name: string): string {
  const letters = [...name.replace(/[\\/\p{Cc}]/gu, "_").slice(-MAX_NAME_BYTES).toWellFormed()];
  const encoder = new TextEncoder();
  while (encoder.encode(letters.join("")).length > MAX_NAME_BYTES) letters.shift();
  const safe = letters.join("").trim();
  return /^\.*$/.test(safe) ? "download" : safe;
}
