import type { Collection } from "../../engine/graph/collection.ts";
import { Encoder, MAX_EXAMPLE_BYTES } from "../../features/encoder.ts";
import { type ExampleInput, type Features, specOf } from "../../features/feature.ts";
import { FeatureError } from "../../features/leaf.ts";
import type { DictSpec } from "../../features/spec.ts";
import type { Supply } from "../../formats/text/write_lines.ts";
import { FRAME_HEADER, FRAME_OVERHEAD } from "../../formats/tfrecord/frames.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { describeValue, MiB, quote } from "../../platform/text.ts";
import { Arena } from "../../platform/wasm/arena.ts";
import { ByteWriter } from "../../platform/wasm/byte_writer.ts";
import type { FileLike } from "../../storage/file_handle.ts";
import type { Writer } from "../../storage/store.ts";
import { makeSink, type Sink, type SinkOptions } from "./sink.ts";

/** Writes TFRecord files: of bytes as they are, or with `features` of `tf.train.Example`s. */
export function writeTfRecords(
  collection: Collection<Uint8Array>,
  folder: FileLike,
  options?: SinkOptions,
): Sink;
/** Writes TFRecord files of `tf.train.Example`s, which `features` encodes. */
export function writeTfRecords<F extends Features>(
  collection: Collection<ExampleInput<NoInfer<F>>>,
  folder: FileLike,
  options: SinkOptions & { features: F },
): Sink;
export function writeTfRecords(
  collection: Collection<unknown>,
  folder: FileLike,
  options: SinkOptions & { features?: Features } = {},
): Sink {
  const prepare = options.features ? exampleEncoder(specOf(options.features)) : checkBytes;
  return makeSink<Uint8Array, undefined, null>({
    name: "writeTfRecords",
    collection,
    folder,
    options,
  }, {
    extension: "tfrecord",
    ownOptions: ["features"],
    start: () => ({ prepare }),
    write: (writer, _, payloads) => writeFrames(writer, payloads),
  });
}

function checkBytes(element: unknown): Uint8Array {
  if (element instanceof Uint8Array) return element;
  throw new ShardlineError(
    `expected a Uint8Array, but found ${describeValue(element)}. For examples, pass { features }`,
  );
}

/** The bytes that the function gives are valid until its next call. */
function exampleEncoder(spec: DictSpec): (example: unknown) => Uint8Array | Promise<Uint8Array> {
  const encoder = new Encoder(spec);
  let arena: Arena | undefined;
  const explain = (error: unknown): never => {
    if (!(error instanceof FeatureError) || error.feature === "") throw error;
    throw new ShardlineError(`feature ${quote(error.feature)}: ${error.message}`);
  };
  const write = (): Uint8Array => {
    const out = new ByteWriter(arena ??= Arena.take(), MAX_EXAMPLE_BYTES);
    encoder.write(out);
    return arena.window(0, out.at);
  };
  return (example) => {
    try {
      return encoder.take(example)?.then(write).catch(explain) ?? write();
    } catch (error) {
      return explain(error);
    }
  };
}

function writeFrames(writer: Writer, payloads: Supply<Uint8Array>): Promise<void> {
  return Arena.borrow(async (arena) => {
    let filled = 0;
    const flush = (): Promise<void> => {
      const frames = arena.window(0, filled);
      filled = 0;
      return writer.write(frames);
    };
    await payloads((payload) => {
      const length = payload.length + FRAME_OVERHEAD;
      arena.window(filled, length).set(payload, FRAME_HEADER);
      arena.sealFrame(filled, length);
      return (filled += length) >= MiB ? flush() : undefined;
    });
    await flush();
  });
}
