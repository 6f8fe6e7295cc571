import { Decoder } from "../../src/features/decoder.ts";
import { Encoder } from "../../src/features/encoder.ts";
import { specOf } from "../../src/features/feature.ts";
import { Arena } from "../../src/platform/wasm/arena.ts";
import { ByteWriter } from "../../src/platform/wasm/byte_writer.ts";

/** Encodes examples one after another with one encoder, as a task does. */
export function encodeAll(features, examples, limit = 2 ** 30) {
  const encoder = new Encoder(specOf(features));
  return Arena.borrow(async (arena) => {
    const out = new ByteWriter(arena, limit);
    const records = [];
    for (const example of examples) {
      const start = out.at;
      out.startRecord();
      await encoder.take(example);
      encoder.write(out);
      records.push(arena.window(start, out.at - start).slice());
    }
    return records;
  });
}

export function decode(features, record) {
  return new Decoder(specOf(features)).decode(record);
}

export async function roundTrip(feature, value) {
  const [record] = await encodeAll({ x: feature }, [{ x: value }]);
  return decode({ x: feature }, record).x;
}

export const SEEDED = { seed: 20261218, numRuns: 100 };
