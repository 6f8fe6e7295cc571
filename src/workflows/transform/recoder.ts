import { Decoder } from "../../features/decoder.ts";
import { Encoder, MAX_EXAMPLE_BYTES } from "../../features/encoder.ts";
import { FeatureError } from "../../features/leaf.ts";
import type { DictSpec, FeatureSpec } from "../../features/spec.ts";
import { viewOf } from "../../features/view.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { quote } from "../../platform/text.ts";
import { Arena } from "../../platform/wasm/arena.ts";
import { ByteWriter } from "../../platform/wasm/byte_writer.ts";

/**
 * Returns a function that gives a value as it would be read back from a dataset: a float32 is
 * rounded, an int64 is a bigint and a label is its id. Images stay encoded.
 */
export function recoderOf(name: string, feature: FeatureSpec): (value: unknown) => unknown {
  const spec: DictSpec = { kind: "dict", fields: { [name]: feature } };
  const [encoder, decoder] = [new Encoder(spec), new Decoder(viewOf(spec, { images: "encoded" }))];
  return (value) => {
    const arena = Arena.take();
    try {
      const out = new ByteWriter(arena, MAX_EXAMPLE_BYTES);
      out.startRecord();
      const loading = encoder.take({ [name]: value });
      loading?.catch(() => {});
      if (loading) throw new FeatureError(name, "give the bytes of a file, and not its name");
      encoder.write(out);
      return decoder.decode(arena.window(0, out.at).slice())[name];
    } catch (error) {
      if (!(error instanceof FeatureError)) throw error;
      throw new ShardlineError(`Cannot convert ${quote(error.feature || name)}: ${error.message}`);
    } finally {
      arena.release();
    }
  };
}
