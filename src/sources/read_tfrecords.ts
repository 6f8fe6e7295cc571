import type { Collection } from "../engine/graph/collection.ts";
import type { Piece } from "../engine/graph/source.ts";
import { Decoder } from "../features/decoder.ts";
import { type ExampleOutput, type Features, specOf } from "../features/feature.ts";
import { FeatureError } from "../features/leaf.ts";
import { openTfRecords } from "../formats/tfrecord/file.ts";
import { type FrameRange, payloadsOf } from "../formats/tfrecord/frames.ts";
import type { InputFile } from "../storage/input_file.ts";
import {
  type FileOptions,
  type FileOutput,
  fileSource,
  inOneScan,
  type MaybeKeyed,
  numbered,
} from "./file_source.ts";
import type { FilePattern } from "./listing.ts";

/** Options of `readTfRecords`. */
export interface TfRecordOptions<F extends Features | undefined = Features | undefined>
  extends FileOptions {
  /** Decodes each record as a tf.train.Example. Entries that it does not name are ignored. */
  features?: F;
}

type Part = Piece & FrameRange;

/**
 * The records of TFRecord files, plain or compressed, with both checksums checked: their bytes, or
 * examples if `features` is given.
 */
export function readTfRecords<
  F extends Features | undefined = undefined,
  const Keyed extends boolean = false,
>(
  pattern: FilePattern,
  options: TfRecordOptions<F> & { keyed?: Keyed } = {},
): Collection<MaybeKeyed<F extends Features ? ExampleOutput<F> : Uint8Array, Keyed>> {
  const features = options?.features;
  const decoder = features === undefined ? undefined : new Decoder(specOf(features));
  type Element = F extends Features ? ExampleOutput<F> : Uint8Array;
  return fileSource<Element, Keyed, Part>("readTfRecords", pattern, options, {
    place: numbered("record"),
    ownOptions: ["features"],
    cutter: inOneScan(cutRecords),
    async read(file, part, output) {
      const records = await openTfRecords(file);
      for await (const { frames, firstNumber } of records.batches(part, output.progress)) {
        let number = firstNumber;
        for (const payload of payloadsOf(frames)) {
          const busy = emitRecord(payload, number++, decoder, output);
          if (busy) await busy;
        }
      }
    },
  });
}

function emitRecord(
  payload: Uint8Array,
  number: number,
  decoder: Decoder | undefined,
  output: FileOutput<unknown>,
): void | Promise<void> {
  let element: unknown;
  try {
    element = decoder ? decoder.decode(payload) : payload.slice();
  } catch (error) {
    if (!(error instanceof FeatureError)) throw error;
    return output.reject(`cannot decode ${error.subject("the example")}: ${error.message}`, number);
  }
  return output.emit(element, number);
}

/**
 * Cuts a file by reading all of it, because frames have no sync marker and records must be counted
 * to be numbered.
 */
async function cutRecords(file: InputFile, bytes: number): Promise<Part[]> {
  const records = await openTfRecords(file);
  if (!records.seekable) return [];
  const parts: Part[] = [];
  for await (const { frames, from, firstNumber } of records.batches()) {
    let open = parts.at(-1);
    if (!open || open.weight >= bytes) {
      parts.push(open = { from, to: from, firstNumber, weight: 0 });
    }
    open.to += frames.length;
    open.weight += frames.length;
  }
  return parts;
}
