import { Buffer } from "node:buffer";
import { type RecordBatch, RecordBatchStreamWriter, util } from "apache-arrow";
import { schemaOf } from "../columns/arrow.ts";
import type { DictLayout } from "../columns/layout.ts";

/** The library's own sinks queue without bound, so this one gives its bytes when asked. */
class TakenWriter extends RecordBatchStreamWriter {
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

/** Arrow's IPC stream. The mark of its end comes only if all batches did. */
export async function* arrowStream(
  layout: DictLayout,
  batches: AsyncIterable<RecordBatch>,
): AsyncGenerator<Uint8Array> {
  const writer = new TakenWriter();
  writer.reset(undefined, schemaOf(layout));
  for await (const batch of batches) {
    writer.write(batch);
    yield writer.take();
  }
  writer.close();
  yield writer.take();
}
