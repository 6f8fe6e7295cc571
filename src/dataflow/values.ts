// How the user's values travel from the driver to the workers.

import { Buffer } from "node:buffer";
import { DevalueError, parse, stringify } from "devalue";
import { ShardlineError } from "../base/errors.ts";
import { describeValue } from "../base/text.ts";
import { FileHandle } from "../store/file_handle.ts";

type ViewConstructor = new (buffer: ArrayBuffer) => ArrayBufferView;

const reducers = {
  FileHandle: (value: unknown) => value instanceof FileHandle && value.location,
  Buffer: (value: unknown) => Buffer.isBuffer(value) && [value.toString("base64")],
  // Left to itself, devalue would store the whole buffer behind each view.
  View: (value: unknown) =>
    ArrayBuffer.isView(value) && [
      (value as Uint8Array)[Symbol.toStringTag],
      Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString("base64"),
    ],
};

const revivers = {
  FileHandle: (location: string) => new FileHandle(location),
  Buffer: ([base64]: [string]) => Buffer.from(base64, "base64"),
  View: ([kind, base64]: [string, string]) =>
    new (Reflect.get(globalThis, kind) as ViewConstructor)(
      new Uint8Array(Buffer.from(base64, "base64")).buffer,
    ),
};

/** `what` names the value if it cannot travel. */
export function encodeValue(value: unknown, what: string): string {
  try {
    return stringify(value, reducers);
  } catch (error) {
    if (!(error instanceof DevalueError)) throw error;
    throw new ShardlineError(
      `Cannot send ${what} to the workers: it holds ${describeValue(error.value)}. ` +
        "Only plain data, dates, maps, sets, typed arrays and file handles can travel",
    );
  }
}

export function decodeValue<T>(encoded: string): T {
  return parse(encoded, revivers);
}
