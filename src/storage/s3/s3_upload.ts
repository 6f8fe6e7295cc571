// https://docs.aws.amazon.com/AmazonS3/latest/userguide/mpuoverview.html

import { Buffer } from "node:buffer";
import type { ObjectName } from "../cloud/address.ts";
import type { Retry } from "../cloud/provider.ts";
import type { Query } from "../cloud/responses.ts";
import type { RequestOptions } from "../http/client.ts";
import type { S3Client, S3Reply } from "./s3_client.ts";
import { requiredIn, tag } from "./s3_xml.ts";

export const MAX_PARTS = 10_000;
/** Copying and joining parts can take minutes. */
export const SLOW = 10;

type Ask = (sending: RequestOptions, query?: Query, expected?: number[]) => Promise<S3Reply>;

export class MultipartUpload {
  readonly #ask: Ask;
  readonly #retry: Retry;
  readonly #etags: string[] = [];

  private constructor(ask: Ask, retry: Retry) {
    this.#ask = ask;
    this.#retry = retry;
  }

  static async begin(
    client: S3Client,
    name: ObjectName,
    headers: Record<string, string>,
    retry: Retry,
  ): Promise<MultipartUpload> {
    const request = { ...name, method: "POST", query: { uploads: "" }, headers };
    const uploadId = await retry(async () =>
      requiredIn((await client.ask(request)).root, "UploadId")
    );
    const ask: Ask = (sending, query, expected) =>
      client.ask({ ...name, ...sending, query: { ...query, uploadId } }, expected);
    return new MultipartUpload(ask, retry);
  }

  /** A part, counted from 0, has a body or else headers that say what to copy. */
  async putPart(index: number, sending: RequestOptions): Promise<void> {
    const query = { partNumber: String(index + 1) };
    this.#etags[index] = await this.#retry(async () => {
      const { headers, root } = await this.#ask({ ...sending, method: "PUT" }, query);
      return sending.body && headers.get("etag") || requiredIn(root, "ETag");
    });
  }

  async complete(): Promise<void> {
    const parts = this.#etags.map((etag, index) =>
      `<Part>${tag("PartNumber", String(index + 1))}${tag("ETag", etag)}</Part>`
    );
    const sending = {
      method: "POST",
      headers: { "content-type": "application/xml" },
      body: Buffer.from(`<CompleteMultipartUpload>${parts.join("")}</CompleteMultipartUpload>`),
      timeoutFactor: SLOW,
    };
    // S3 sends the status before the work is done, so only the body confirms success.
    await this.#retry(async () => requiredIn((await this.#ask(sending)).root, "ETag"));
  }

  async cancel(): Promise<void> {
    await this.#ask({ method: "DELETE" }, {}, [404]);
  }
}
