// The interface between `ObjectStore` and one cloud. Each call is a single attempt. It throws a
// `TransientError` if a retry may succeed, and otherwise a plain `TransferError`.

import { type HttpResponse, TransferError } from "../http/client.ts";
import type { ObjectName } from "./address.ts";

/**
 * The metadata key under which a write stores a unique value, so that it can recognise its own
 * object after a lost response.
 */
export const NONCE = "shardline-write";

export interface StoredObject {
  key: string;
  size: number;
  /** A generation, or an ETag without its quotes. */
  stamp: string;
}

export interface PageRequest {
  bucket: string;
  prefix: string;
  limit: number;
  /** Skips the keys that sort before this one. */
  from?: string;
  /** Continues after an earlier page of the same request. */
  token?: string;
}

export interface ListingPage {
  /** In the order of their keys' UTF-8 bytes. Even a page that is not the last may be empty. */
  objects: StoredObject[];
  token?: string;
}

/** The stamp that an object must have, or `null` if there must be none. */
export type Condition = string | null | undefined;

/** Retries an attempt within the store's retry limits. */
export type Retry = <T>(attempt: () => Promise<T>, reached?: () => number) => Promise<T>;

/** An object that is uploaded in parts, one at a time. Parts are retried, but `cancel` is not. */
export interface Upload {
  add(part: Uint8Array): Promise<void>;
  /** Sends the last part, which is never empty, and makes the object appear. */
  finish(part: Uint8Array): Promise<void>;
  cancel(): Promise<void>;
}

export interface Provider {
  /** The most keys that `deleteMany` takes. */
  readonly batchSize: number;
  /** The size of an upload's part, counted from 0, or `undefined` if there can be no such part. */
  partSize(index: number): number | undefined;

  head(name: ObjectName): Promise<StoredObject & { nonce?: string } | undefined>;
  /**
   * Returns a response with status 200, 206 or 416, and its stamp. Returns undefined if there is no
   * such object, and may do so if the object does not have the requested `stamp`.
   */
  get(
    name: ObjectName,
    range: string,
    stamp?: string,
  ): Promise<{ answer: HttpResponse; stamp?: string } | undefined>;
  /** Returns whether the condition held. */
  put(name: ObjectName, bytes: Uint8Array, nonce: string, condition?: Condition): Promise<boolean>;
  upload(name: ObjectName, nonce: string, retry: Retry): Promise<Upload>;
  list(request: PageRequest): Promise<ListingPage>;
  /** With a `stamp`, returns whether an object had it. */
  delete(name: ObjectName, stamp?: string): Promise<boolean>;
  /**
   * Returns whether all were certainly deleted. If not, deleting them one by one reveals the error.
   */
  deleteMany(bucket: string, keys: readonly string[]): Promise<boolean>;
  copy(from: ObjectName & StoredObject, to: ObjectName, retry: Retry): Promise<void>;
}

export function noSuchBucket(bucket: string): TransferError {
  return new TransferError(`there is no bucket "${bucket}". Check its name, or create it`);
}
