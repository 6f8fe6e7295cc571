// Google Cloud Storage, through its JSON API: https://cloud.google.com/storage/docs/json_api

import { Buffer } from "node:buffer";
import { MiB } from "../../platform/text.ts";
import type { ObjectName } from "../cloud/address.ts";
import { crc32c, formatCrc } from "../cloud/crc32c.ts";
import {
  type Condition,
  type ListingPage,
  NONCE,
  noSuchBucket,
  type PageRequest,
  type Provider,
  type Retry,
  type StoredObject,
  type Upload,
} from "../cloud/provider.ts";
import {
  escapePart,
  isContent,
  isSuccess,
  malformedResponse,
  replyOf,
  sizeFrom,
} from "../cloud/responses.ts";
import { type HttpRetryLimits, TransferError, TransientError } from "../http/client.ts";
import { GcsClient, type Json, jsonOf } from "./gcs_client.ts";
import { resumableUpload } from "./gcs_upload.ts";

const API = "/storage/v1";
const BINARY = "application/octet-stream";
const JSON_BODY = { "content-type": "application/json" };

const pathOf = ({ bucket, key }: ObjectName): string => `/b/${bucket}/o/${escapePart(key)}`;
const uploadsOf = (bucket: string): string => `/upload${API}/b/${bucket}/o`;

function describe({ key }: ObjectName, nonce: string): Json {
  return { name: key, contentType: BINARY, metadata: { [NONCE]: nonce } };
}

function objectOf(resource: unknown): StoredObject {
  const { name, size = "0", generation } = Object(resource);
  if (typeof name !== "string" || typeof generation !== "string") throw malformedResponse();
  return { key: name, size: sizeFrom(size), stamp: generation };
}

export function parsePage(text: string): ListingPage {
  const { items = [], nextPageToken: token = "" } = jsonOf({ text });
  if (!Array.isArray(items) || typeof token !== "string") throw malformedResponse();
  return { objects: items.map(objectOf), token };
}

export class Gcs implements Provider {
  readonly batchSize = 100;
  readonly #client: GcsClient;

  constructor(limits: HttpRetryLimits) {
    this.#client = new GcsClient(limits);
  }

  /** Any multiple of 256 KiB is allowed, and there is no limit on the number of parts. */
  partSize(): number {
    return 8 * MiB;
  }

  async head(name: ObjectName): ReturnType<Provider["head"]> {
    const query = { fields: "name,size,generation,metadata" };
    const reply = await this.#client.ask({ path: API + pathOf(name), query }, [404]);
    if (reply.status === 404) return undefined;
    const resource = jsonOf(reply);
    return { ...objectOf(resource), nonce: Object(resource.metadata)[NONCE] };
  }

  async get(name: ObjectName, range: string, stamp?: string): ReturnType<Provider["get"]> {
    const answer = await this.#client.send({
      path: `/download${API}${pathOf(name)}`,
      query: { alt: "media", ifGenerationMatch: stamp },
      // Otherwise an object that is stored with gzip is expanded, and sent whole for any range.
      headers: { range, "accept-encoding": "gzip" },
    });
    if (isContent(answer)) {
      return { answer, stamp: answer.headers.get("x-goog-generation") ?? undefined };
    }
    const reply = await replyOf(answer);
    if (reply.status === 404 || reply.status === 412) return undefined;
    throw this.#client.failure(reply);
  }

  async put(
    name: ObjectName,
    bytes: Uint8Array,
    nonce: string,
    condition?: Condition,
  ): Promise<boolean> {
    const boundary = crypto.randomUUID();
    const resource = { ...describe(name, nonce), crc32c: formatCrc(crc32c(bytes)) };
    const opening = `--${boundary}\r\nContent-Type: application/json; charset=UTF-8\r\n\r\n` +
      `${JSON.stringify(resource)}\r\n--${boundary}\r\nContent-Type: ${BINARY}\r\n\r\n`;
    const reply = await this.#client.ask({
      method: "POST",
      path: uploadsOf(name.bucket),
      query: { uploadType: "multipart", ifGenerationMatch: condition === null ? "0" : condition },
      headers: { "content-type": `multipart/related; boundary=${boundary}` },
      body: Buffer.concat([Buffer.from(opening), bytes, Buffer.from(`\r\n--${boundary}--\r\n`)]),
    }, [400, 404, 412]);
    if (isSuccess(reply)) return true;
    if (reply.status === 412 && condition !== undefined) return false;
    if (reply.status === 404) throw noSuchBucket(name.bucket);
    const failure = this.#client.failure(reply);
    throw /CRC32C/i.test(failure.message) ? new TransientError(failure.message) : failure;
  }

  upload(name: ObjectName, nonce: string, retry: Retry): Promise<Upload> {
    const path = uploadsOf(name.bucket);
    return retry(async () => {
      const { status, headers } = await this.#client.ask({
        method: "POST",
        path,
        query: { uploadType: "resumable" },
        headers: JSON_BODY,
        body: Buffer.from(JSON.stringify(describe(name, nonce))),
      }, [404]);
      if (status === 404) throw noSuchBucket(name.bucket);
      // An emulator in a container does not know the address at which it is reached.
      const id = URL.parse(headers.get("location") ?? "")?.searchParams.get("upload_id");
      if (!id) throw malformedResponse();
      const session = { path, query: { uploadType: "resumable", name: name.key, upload_id: id } };
      return resumableUpload(this.#client, session, retry, (stamp) => this.delete(name, stamp));
    });
  }

  async list({ bucket, prefix, limit, from, token }: PageRequest): Promise<ListingPage> {
    const reply = await this.#client.ask({
      path: `${API}/b/${bucket}/o`,
      query: {
        prefix,
        maxResults: String(limit),
        startOffset: from,
        pageToken: token,
        fields: "items(name,size,generation),nextPageToken",
      },
    }, [404]);
    if (reply.status === 404) throw noSuchBucket(bucket);
    return parsePage(reply.text);
  }

  async delete(name: ObjectName, stamp?: string): Promise<boolean> {
    const query = { ifGenerationMatch: stamp };
    const request = { method: "DELETE", path: API + pathOf(name), query, once: !!stamp };
    return isSuccess(await this.#client.ask(request, stamp ? [404, 412] : [404]));
  }

  async deleteMany(bucket: string, keys: readonly string[]): Promise<boolean> {
    const boundary = crypto.randomUUID();
    const parts = keys.map((key, index) =>
      `--${boundary}\r\nContent-Type: application/http\r\nContent-ID: <${index}>\r\n\r\n` +
      `DELETE ${API}${pathOf({ bucket, key })} HTTP/1.1\r\n\r\n\r\n`
    );
    const { text } = await this.#client.ask({
      method: "POST",
      path: `/batch${API}`,
      headers: { "content-type": `multipart/mixed; boundary=${boundary}` },
      body: Buffer.from(`${parts.join("")}--${boundary}--\r\n`),
      timeoutFactor: 4,
    }, [400, 404, 405, 501]);
    return text.match(/^HTTP\/1\.1 (20[04]|404)\b/gm)?.length === keys.length;
  }

  /** Between locations or storage classes, one request copies only a part of a large object. */
  async copy(from: ObjectName & StoredObject, to: ObjectName, retry: Retry): Promise<void> {
    let rewriteToken: string | undefined;
    do {
      rewriteToken = await retry(async () => {
        const reply = await this.#client.ask({
          method: "POST",
          path: `${API}${pathOf(from)}/rewriteTo${pathOf(to)}`,
          query: { rewriteToken },
          headers: JSON_BODY,
          body: Buffer.from("{}"),
          timeoutFactor: 4,
        }, [404]);
        if (reply.status === 404) {
          throw new TransferError("there is no such file, or no such bucket");
        }
        const { done, rewriteToken: next } = jsonOf(reply);
        if (done === true) return undefined;
        if (typeof next === "string" && next) return next;
        throw malformedResponse();
      });
    } while (rewriteToken);
  }
}
