// Parses `gs://bucket/key` and `s3://bucket/key`. These are not URLs: the key is not unescaped.

import { Buffer } from "node:buffer";
import { UsageError } from "../../platform/errors.ts";
import { displayPath, formatCount, quote } from "../../platform/text.ts";
import { percentDecoded } from "../../platform/urls.ts";

export type Scheme = "gs" | "s3";

export interface ObjectName {
  bucket: string;
  /** Empty for the bucket itself. */
  key: string;
}

export interface BucketAddress extends ObjectName {
  scheme: Scheme;
  /** The stamp that `pinLocation` wrote into the location, if any. */
  pinned?: string;
}

/** A key may contain any character, so a pinned stamp is written before the bucket's name. */
const FORM = /^(gs|s3):\/\/(?:stamp=([^/@]*)@)?([^/]*)\/?(.*)$/is;
const MAX_KEY_BYTES = 1024;

/** For S3 this is the legacy naming rule, which S3-compatible servers follow too. */
const BUCKETS = {
  gs: { form: /^[a-z\d][a-z\d._-]{1,220}[a-z\d]$/, letters: "lower-case letters" },
  s3: { form: /^[a-z\d][\w.-]{1,253}[a-z\d]$/i, letters: "letters" },
};

export function schemeOf(location: string): Scheme | undefined {
  return /^(gs|s3):\/\//i.exec(location)?.[1]?.toLowerCase() as Scheme | undefined;
}

export function parseAddress(location: string): BucketAddress {
  const scheme = schemeOf(location);
  const invalid = (reason: string): UsageError =>
    new UsageError(`Cannot open ${quote(displayPath(location))}: ${reason}`);
  if (!scheme) throw invalid("it is not in a bucket");
  const [, , pin, bucket = "", path = ""] = FORM.exec(location)!;
  if (/[:@]/.test(bucket)) {
    throw invalid("a login or a port cannot be part of it. Set those in the environment");
  }
  if (!BUCKETS[scheme].form.test(bucket)) {
    throw invalid(
      `${quote(bucket)} is not the name of a bucket. Write ${scheme}://bucket/path, where the ` +
        `bucket has three or more ${BUCKETS[scheme].letters}, digits, dots, dashes or underscores`,
    );
  }
  if (Buffer.byteLength(path) > MAX_KEY_BYTES) {
    throw invalid(`a path in a bucket has at most ${formatCount(MAX_KEY_BYTES)} bytes`);
  }
  const key = path.replace(/\/+$/, "");
  if (!key.isWellFormed()) throw invalid("its path is not valid Unicode");
  if (hasDotPart(key)) {
    throw invalid('a path in a bucket cannot have "." or ".." as a part. Write it without them');
  }
  return { scheme, bucket, key, pinned: pin && percentDecoded(pin) };
}

/** `fetch` would resolve a "." or ".." segment, and so request a different object. */
export function hasDotPart(key: string): boolean {
  return /(^|\/)\.\.?(\/|$)/.test(key);
}

export function formatAddress({ scheme, bucket, key, pinned }: BucketAddress): string {
  const pin = pinned ? `stamp=${encodeURIComponent(pinned)}@` : "";
  return `${scheme}://${pin}${bucket}${key && `/${key}`}`;
}

/** The key prefix of the objects below a folder. */
export function prefixOf({ key }: ObjectName): string {
  return key && `${key}/`;
}
