import type { Collection } from "../../engine/graph/collection.ts";
import { MiB } from "../../platform/text.ts";
import type { Rows } from "./columns/column.ts";
import { layoutOf } from "./columns/layout.ts";
import { RowDecoder } from "./columns/row_decoder.ts";
import { datasetSource, type ReadDatasetOptions } from "./read_dataset.ts";
import { undecodable } from "./shard.ts";

const [MAX_ROWS, MAX_BYTES] = [4096, 2 * MiB];

/**
 * Like `readDataset`, but yields batches of columns, whose boundaries depend only on the records.
 */
export function readColumns(
  directory: string,
  options: Omit<ReadDatasetOptions, "keyed">,
): Collection<Rows> {
  return datasetSource<Rows>("readColumns", directory, options, (features, shard, emit) => {
    const decoder = new RowDecoder(layoutOf(features));
    let first: number | undefined;
    let room = 16;
    function flush(): void | Promise<void> {
      if (first === undefined) return;
      const index = first;
      [first, room] = [undefined, decoder.count];
      return emit(decoder.finish(), index);
    }
    return {
      add(record, index) {
        if (first === undefined) decoder.start(room);
        first ??= index;
        try {
          decoder.add(record);
        } catch (error) {
          throw undecodable(error, shard.location, index);
        }
        if (decoder.count === MAX_ROWS || decoder.bytes >= MAX_BYTES) return flush();
      },
      end: flush,
    };
  });
}
