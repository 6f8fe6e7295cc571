// A worker's request: its body, the worker, lease or job that its path names, and its answer.

import { Buffer } from "node:buffer";
import type { Context } from "hono";
import { HTTPException } from "hono/http-exception";
import * as v from "valibot";
import { formatBytes } from "../../../src/base/text.ts";
import { CHECKSUM_HEADER, checksumOf } from "../checksum.ts";
import { LIMITS } from "../protocol.ts";
import type { Coordinator } from "./coordinator.ts";
import type { HostedJob } from "./hosted_job.ts";
import type { Lease, Member } from "./member.ts";

/** A body's length must be declared, so one that is too long is refused before it is read. */
export async function bytesOf(c: Context, most: number): Promise<Uint8Array> {
  const length = c.req.header("Content-Length") ?? "";
  if (!/^\d+$/.test(length)) throw new HTTPException(411, { message: "Send a Content-Length" });
  if (Number(length) > most) {
    throw new HTTPException(413, {
      message: `The body has ${formatBytes(Number(length))}, and the limit is ${formatBytes(most)}`,
    });
  }
  const bytes = await c.req.arrayBuffer().then((buffer) => new Uint8Array(buffer), () => undefined);
  if (bytes && c.req.header(CHECKSUM_HEADER) === checksumOf(bytes)) return bytes;
  throw new HTTPException(422, { message: `The body does not match its ${CHECKSUM_HEADER}` });
}

export async function jsonOf<T>(
  c: Context,
  schema: v.GenericSchema<unknown, T>,
  most = LIMITS.messageBytes,
): Promise<T> {
  const text = new TextDecoder().decode(await bytesOf(c, most));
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

/** Sends bytes, or a JSON value. */
export function answer(c: Context, value: unknown): Response {
  const isBytes = value instanceof Uint8Array;
  const body = isBytes ? value : Buffer.from(JSON.stringify(value));
  return c.body(body as Uint8Array<ArrayBuffer>, 200, {
    "Content-Type": isBytes ? "application/octet-stream" : "application/json",
    "Content-Length": String(body.length),
    [CHECKSUM_HEADER]: checksumOf(body),
  });
}

export function memberOf(c: Context, { scheduler }: Coordinator): Member {
  const member = scheduler.roster.find(c.req.param("worker")!);
  if (member) return member;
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
