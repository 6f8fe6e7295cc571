// Amazon S3 and compatible servers: https://docs.aws.amazon.com/AmazonS3/latest/API/

import { Buffer } from "node:buffer";
import { forEachAtOnce } from "../../platform/concurrency.ts";
import { GiB, MiB } from "../../platform/text.ts";
import { percentDecoded } from "../../platform/urls.ts";
import type { ObjectName } from "../cloud/address.ts";
import {
  type Condition,
  type ListingPage,
  NONCE,
  type PageRequest,
  type Provider,
  type Retry,
  type StoredObject,
  type Upload,
} from "../cloud/provider.ts";
import { isContent, isSuccess, malformedResponse, sizeFrom } from "../cloud/responses.ts";
import { type HttpRetryLimits, TransientError } from "../http/client.ts";
import { escapeKey, S3Client, s3ReplyOf } from "./s3_client.ts";
import { MAX_PARTS, MultipartUpload, SLOW } from "./s3_upload.ts";
import { requiredIn, tag, textIn, type XmlElement } from "./s3_xml.ts";

const NONCE_HEADER = `x-amz-meta-${NONCE}`;
/** One request could copy 5 GiB, but smaller parts run concurrently and are cheaper to retry. */
const COPY_PART = GiB;
const COPY_PARTS_AT_ONCE = 8;
/** XML 1.0 cannot carry these, or changes them. */
const NOT_XML = /[\p{Cc}\uFFFE\uFFFF]/u;

const stampOf = (etag: string): string => etag.replace(/^(W\/)?"|"$/g, "");

function describe(nonce: string): Record<string, string> {
  return { "content-type": "application/octet-stream", [NONCE_HEADER]: nonce };
}

function conditionHeaders(condition: Condition): Record<string, string> {
  if (condition === undefined) return {};
  return condition === null ? { "if-none-match": "*" } : { "if-match": `"${condition}"` };
}

export function parsePage(root: XmlElement | undefined): ListingPage {
  if (root?.name !== "ListBucketResult") throw malformedResponse();
  const isEscaped = textIn(root, "EncodingType") === "url";
  const objects = root.children.filter(({ name }) => name === "Contents").map((entry) => {
    const key = requiredIn(entry, "Key");
    return {
      key: isEscaped ? percentDecoded(key.replaceAll("+", " ")) : key,
      size: sizeFrom(textIn(entry, "Size")),
      stamp: stampOf(textIn(entry, "ETag") ?? ""),
    };
  });
  const hasMore = textIn(root, "IsTruncated") === "true";
  return { objects, token: hasMore ? requiredIn(root, "NextContinuationToken") : undefined };
}

export class S3 implements Provider {
  readonly batchSize = 1000;
  readonly #client: S3Client;

  constructor(limits: HttpRetryLimits) {
    this.#client = new S3Client(limits);
  }

  /** A file's size is not known ahead, so parts double after every thousand, from 8 to 512 MiB. */
  partSize(index: number): number | undefined {
    return index < MAX_PARTS ? 8 * MiB * 2 ** Math.min(Math.floor(index / 1000), 6) : undefined;
  }

  async head(name: ObjectName): ReturnType<Provider["head"]> {
    const reply = await this.#client.ask({ ...name, method: "HEAD" }, [400, 403, 404]);
    const { status, headers } = reply;
    if (status === 404) return undefined;
    if (!isSuccess(reply)) {
      // A response to HEAD has no body with the error, so repeat the request as a GET.
      const found = await this.get(name, "bytes=0-0");
      if (!found) return undefined;
      await found.answer.release();
      throw new TransientError(`the server answered a HEAD request with status ${status}`);
    }
    return {
      key: name.key,
      size: sizeFrom(headers.get("content-length")),
      stamp: stampOf(headers.get("etag") ?? ""),
      nonce: headers.get(NONCE_HEADER) ?? undefined,
    };
  }

  async get(name: ObjectName, range: string, stamp?: string): ReturnType<Provider["get"]> {
    const headers = { range, ...conditionHeaders(stamp) };
    const answer = await this.#client.send({ ...name, headers });
    if (isContent(answer)) {
      return { answer, stamp: stampOf(answer.headers.get("etag") ?? "") || undefined };
    }
    const reply = await s3ReplyOf(answer);
    if ([404, 412].includes(reply.status) && reply.code !== "NoSuchBucket") return undefined;
    throw this.#client.failure(name, reply);
  }

  async put(
    name: ObjectName,
    body: Uint8Array,
    nonce: string,
    condition?: Condition,
  ): Promise<boolean> {
    const headers = { ...describe(nonce), ...conditionHeaders(condition) };
    const unmet = condition === undefined ? [] : condition === null ? [412] : [404, 412];
    return isSuccess(await this.#client.ask({ ...name, method: "PUT", headers, body }, unmet));
  }

  async upload(name: ObjectName, nonce: string, retry: Retry): Promise<Upload> {
    const upload = await MultipartUpload.begin(this.#client, name, describe(nonce), retry);
    let parts = 0;
    const add = (body: Uint8Array): Promise<void> => upload.putPart(parts++, { body });
    return {
      add,
      finish: (body) => add(body).then(() => upload.complete()),
      cancel: () => upload.cancel(),
    };
  }

  async list({ bucket, prefix, limit, from, token }: PageRequest): Promise<ListingPage> {
    const query = {
      "list-type": "2",
      "encoding-type": "url",
      prefix,
      "max-keys": String(limit),
      "start-after": token ? undefined : from,
      "continuation-token": token,
    };
    return parsePage((await this.#client.ask({ bucket, key: "", query })).root);
  }

  async delete(name: ObjectName, stamp?: string): Promise<boolean> {
    const request = { ...name, method: "DELETE", headers: conditionHeaders(stamp), once: !!stamp };
    return isSuccess(await this.#client.ask(request, stamp ? [404, 412] : [404]));
  }

  async deleteMany(bucket: string, keys: readonly string[]): Promise<boolean> {
    if (keys.some((key) => NOT_XML.test(key) || key !== key.trim())) return false;
    const objects = keys.map((key) => `<Object>${tag("Key", key)}</Object>`).join("");
    const { root } = await this.#client.ask({
      bucket,
      key: "",
      method: "POST",
      query: { delete: "" },
      headers: { "content-type": "application/xml" },
      body: Buffer.from(`<Delete><Quiet>true</Quiet>${objects}</Delete>`),
      timeoutFactor: 4,
    }, [400, 405, 501]);
    return root?.name === "DeleteResult" && textIn(root, "Error") === undefined;
  }

  async copy(from: ObjectName & StoredObject, to: ObjectName, retry: Retry): Promise<void> {
    const source = { "x-amz-copy-source": `/${from.bucket}/${escapeKey(from.key)}` };
    if (from.size <= COPY_PART) {
      const request = { ...to, method: "PUT", headers: source, timeoutFactor: SLOW };
      await retry(async () => requiredIn((await this.#client.ask(request)).root, "ETag"));
      return;
    }
    const nonce = crypto.randomUUID();
    const upload = await MultipartUpload.begin(this.#client, to, describe(nonce), retry);
    const size = Math.max(COPY_PART, Math.ceil(from.size / MAX_PARTS));
    const indices = Array(Math.ceil(from.size / size)).keys();
    try {
      await forEachAtOnce(COPY_PARTS_AT_ONCE, indices, (index) => {
        const last = Math.min((index + 1) * size, from.size) - 1;
        const headers = {
          ...source,
          "x-amz-copy-source-if-match": `"${from.stamp}"`,
          "x-amz-copy-source-range": `bytes=${index * size}-${last}`,
        };
        return upload.putPart(index, { headers, timeoutFactor: SLOW });
      });
      await upload.complete();
    } catch (error) {
      await upload.cancel().catch(() => {});
      // If an attempt completed the upload but its response was lost, the retry finds no such
      // upload. Check whether the object is ours.
      if ((await this.head(to).catch(() => undefined))?.nonce !== nonce) throw error;
    }
  }
}
