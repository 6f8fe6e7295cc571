// Helpers for a worker's request: reading its body, finding the worker, lease or job that its path
// names, and responding.

import { Buffer } from "node:buffer";
import type { Context } from "hono";
import { HTTPException } from "hono/http-exception";
import * as v from "valibot";
import type { Connection } from "../../../src/platform/http/listen.ts";
import { formatBytes } from "../../../src/platform/text.ts";
import { CHECKSUM_HEADER, checksumOf } from "../checksum.ts";
import { LIMITS, PROTOCOL, PROTOCOL_HEADER } from "../protocol.ts";
import type { Coordinator } from "./coordinator.ts";
import type { HostedJob } from "./hosted_job.ts";
import type { Lease, WorkerRecord } from "./worker_record.ts";

/** A request from the coordinator's own process has no connection. */
const connectionOf = (c: Context): Connection | undefined => c.env;

/** Reads a body. Its length must be declared, so that a long one is rejected before it is read. */
export async function bytesOf(c: Context, most: number, buffer?: Buffer): Promise<Buffer> {
  const length = c.req.header("Content-Length") ?? "";
  if (!/^\d+$/.test(length)) throw new HTTPException(411, { message: "Send a Content-Length" });
  if (Number(length) > most) {
    throw new HTTPException(413, {
      message: `The body has ${formatBytes(Number(length))}, and the limit is ${formatBytes(most)}`,
    });
  }
  const body = buffer?.subarray(0, Number(length)) ?? Buffer.alloc(Number(length));
  const receiving = connectionOf(c)?.receive(body) ??
    c.req.bytes().then((bytes) => body.set(bytes));
  const arrived = await receiving.then(() => true, () => false);
  if (arrived && c.req.header(CHECKSUM_HEADER) === checksumOf(body)) return body;
  throw new HTTPException(422, { message: `The body does not match its ${CHECKSUM_HEADER}` });
}

export async function jsonOf<T>(
  c: Context,
  schema: v.GenericSchema<unknown, T>,
  most = LIMITS.messageBytes,
): Promise<T> {
  const text = String(await bytesOf(c, most));
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    throw new HTTPException(400, { message: "The body is not JSON" });
  }
  return parse(schema, json);
}

export function parse<T>(schema: v.GenericSchema<unknown, T>, given: unknown): T {
  const parsed = v.safeParse(schema, given, { abortEarly: true });
  if (parsed.success) return parsed.output;
  const [issue] = parsed.issues;
  const message = `${v.getDotPath(issue) ?? "The request"}: ${issue.message}`;
  throw new HTTPException(400, { message: message.slice(0, 300) });
}

/** Sends a JSON value or bytes. The bytes may be reused afterwards. */
export function answer(c: Context, value: unknown): Response | Promise<Response> {
  const isBytes = value instanceof Uint8Array;
  const body = isBytes ? value : Buffer.from(JSON.stringify(value));
  const headers = {
    "Content-Type": isBytes ? "application/octet-stream" : "application/json",
    "Content-Length": String(body.length),
    [PROTOCOL_HEADER]: PROTOCOL,
    [CHECKSUM_HEADER]: checksumOf(body),
  };
  return connectionOf(c)?.send(headers, body) ?? new Response(new Uint8Array(body), { headers });
}

export function workerOf(c: Context, { scheduler }: Coordinator): WorkerRecord {
  const worker = scheduler.registry.find(c.req.param("worker")!);
  if (worker) return worker;
  throw new HTTPException(410, { message: "This worker is not known here. Join again" });
}

/** Call this after the last `await`, since a lease can end during any. */
export function leaseOf(c: Context, { scheduler, job }: Coordinator): [Lease, HostedJob] {
  const lease = scheduler.lease(c.req.param("lease")!);
  if (lease && job) return [lease, job];
  throw new HTTPException(410, { message: "This lease has ended" });
}

export function jobOf(c: Context, { job }: Coordinator): HostedJob {
  if (job && job.id === c.req.param("job")) return job;
  throw new HTTPException(410, { message: "This job has ended" });
}
