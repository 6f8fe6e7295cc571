import process from "node:process";
import { codeOf, messageOf, ShardlineError } from "../platform/errors.ts";

const ignore = (): void => {};

/** Writes to stdout and waits for it. Returns `false` if the reader has gone, as `head` does. */
export function print(output: string | Uint8Array): Promise<boolean> {
  // The callback below gets the error, which would be fatal without a listener too.
  // Under Node, each thread adds one of its own, which does not count.
  if (!process.stdout.listeners("error").includes(ignore)) process.stdout.on("error", ignore);
  return new Promise<void>((resolve, reject) => {
    process.stdout.write(output, (error) => error ? reject(error) : resolve());
  }).then(() => true, (error: unknown) => {
    if (codeOf(error) === "EPIPE") return false;
    throw new ShardlineError(`Cannot write the output: ${messageOf(error)}`);
  });
}
