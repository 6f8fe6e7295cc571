import { Buffer } from "node:buffer";
import { KiB } from "../../platform/text.ts";
import type { Writer } from "../../storage/store.ts";

/** A producer that passes items to `add`, and waits whenever that returns a promise. */
export type Supply<T> = (add: (item: T) => void | Promise<void>) => Promise<void>;

/** Writes UTF-8 with a line feed after each line. */
export async function writeLinesTo(writer: Writer, lines: Supply<string>): Promise<void> {
  let held = "";
  const flush = (): Promise<void> => {
    const bytes = Buffer.from(held);
    held = "";
    return writer.write(bytes);
  };
  await lines((line) => (held += `${line}\n`).length >= 256 * KiB ? flush() : undefined);
  await flush();
}
