import { inspect } from "node:util";

/** A failure whose message says what went wrong, where, and what to do about it. */
export class ShardlineError extends Error {
  override name = "ShardlineError";
}

/** The caller gave invalid arguments or options. The command exits with 2. */
export class UsageError extends ShardlineError {
  override name = "UsageError";
}

/** A file in the work directory differs from what its task wrote. Redoing the work fixes it. */
export class DamagedWorkError extends ShardlineError {
  override name = "DamagedWorkError";
}

export function messageOf(thrown: unknown): string {
  const message = (thrown as { message?: unknown } | undefined)?.message ?? thrown;
  return typeof message === "string" ? message : inspect(thrown);
}

/** The `code` of a system error, such as "ENOENT". */
export function codeOf(thrown: unknown): unknown {
  return (thrown as { code?: unknown } | undefined)?.code;
}

/** An error in a form that can be sent between threads and machines. */
export interface PackedError {
  name: string;
  message: string;
  stack?: string;
  cause?: PackedError;
}

export function packError(thrown: unknown, depth = 0): PackedError {
  if (!(thrown instanceof Error)) return { name: "Error", message: String(thrown) };
  const { name, message, stack, cause } = thrown;
  const packedCause = cause === undefined || depth > 4 ? undefined : packError(cause, depth + 1);
  return { name, message, stack, cause: packedCause };
}

export function unpackError({ name, message, stack, cause }: PackedError): Error {
  const Kind = [ShardlineError, UsageError, DamagedWorkError].find((kind) => kind.name === name);
  const error = new (Kind ?? Error)(message, cause && { cause: unpackError(cause) });
  return Object.assign(error, { name, stack });
}
