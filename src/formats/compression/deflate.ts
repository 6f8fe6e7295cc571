import { KiB } from "../../platform/text.ts";
import type { ByteReader } from "../byte_reader.ts";
import { NativeDecoder } from "./native_decoder.ts";

const CREATORS = {
  gzip: "createGunzip",
  zlib: "createInflate",
  deflate: "createInflateRaw",
} as const;

/**
 * Expands one deflate stream, bare or in a zlib wrapper, or a series of gzip members. Whatever
 * follows stays in `input`.
 */
export async function* inflate(
  input: ByteReader,
  wrapper: keyof typeof CREATORS,
): AsyncGenerator<Uint8Array> {
  const create = (await import("node:zlib"))[CREATORS[wrapper]];
  const decoder = new NativeDecoder(create({ chunkSize: 256 * KiB }), `${wrapper} data`);
  try {
    for (let chunk; (chunk = await input.peek()).length > 0;) {
      const used = yield* decoder.write(chunk);
      input.take(used);
      if (used < chunk.length) return;
    }
    yield* decoder.end();
  } finally {
    decoder.close();
  }
}
