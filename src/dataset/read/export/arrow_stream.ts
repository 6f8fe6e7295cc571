import { Buffer } from "node:buffer";
import { type RecordBatch, RecordBatchStreamWriter, util } from "apache-arrow";
import { schemaOf } from "../columns/arrow.ts";
import type { DictLayout } from "../columns/layout.ts";

/** A writer whose bytes are pulled with `take`. The library's own sinks queue without limit. */
class PullWriter extends RecordBatchStreamWriter {
  #parts: Uint8Array[] = [];

  protected override _write(chunk: Parameters<typeof util.toUint8Array>[0]): this {
    const bytes = util.toUint8Array(chunk);
    this.#parts.push(bytes);
    this._position += bytes.length;
    return this;
  }

  take(): Uint8Array {
    return Buffer.concat(this.#parts.splice(0));
  }
}

/** Arrow's IPC stream. The end marker is written only if all batches were read without error. */
export async function* arrowStream(
  layout: DictLayout,
  batches: AsyncIterable<RecordBatch>,
): AsyncGenerator<Uint8Array> {
  const writer = new PullWriter();
  writer.reset(undefined, schemaOf(layout));
  for await (const batch of batches) {
    writer.write(batch);
    yield writer.take();
  }
  writer.close();
  yield writer.take();
}
