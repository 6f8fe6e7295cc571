import { Bzip2Decoder } from "../../codec/bzip2.ts";
import { cutShort, damaged } from "../bad_data.ts";
import type { ByteReader } from "../byte_reader.ts";

/** Expands one bzip2 stream. Whatever follows stays in `input`. */
export async function* expandBzip2Stream(input: ByteReader): AsyncGenerator<Uint8Array> {
  const decoder = new Bzip2Decoder();
  try {
    for (let chunk; (chunk = await input.peek()).length > 0; input.take(chunk.length)) {
      decoder.feed(chunk);
      while (true) {
        const { stop, output, rest } = decoder.step();
        if (stop === "damaged") throw damaged("bzip2 data", "a block fails its checks");
        if (output.length > 0) yield output;
        if (stop === "end") return void input.take(chunk.length - rest.length);
        if (output.length === 0) break;
      }
    }
    throw cutShort("bzip2 data");
  } finally {
    decoder.release();
  }
}
