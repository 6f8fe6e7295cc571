import process from "node:process";
import { codeOf, messageOf, ShardlineError } from "../platform/errors.ts";

const ignore = (): void => {};

/** Writes to stdout and waits for it. Returns `false` if the reader has gone, as `head` does. */
export function print(output: string | Uint8Array): Promise<boolean> {
  // The callback below handles the error, but without a listener the event would also crash the
  // process. Look for our own listener, because under Node each thread adds one too.
  if (!process.stdout.listeners("error").includes(ignore)) process.stdout.on("error", ignore);
  return new Promise<void>((resolve, reject) => {
    process.stdout.write(output, (error) => error ? reject(error) : resolve());
  }).then(() => true, (error: unknown) => {
    if (codeOf(error) === "EPIPE") return false;
    throw new ShardlineError(`Cannot write the output: ${messageOf(error)}`);
  });
}
