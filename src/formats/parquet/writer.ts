import type { ColumnTypes } from "../../data/column_type.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { MiB } from "../../platform/text.ts";
import type { Writer } from "../../storage/store.ts";
import { loadZstd } from "../compression/zstd_encoder.ts";
import { fieldGetter, planColumn, type SizeEstimate } from "./column_plan.ts";

/** Fixed, because it affects the file's bytes. */
const ROW_GROUP_BYTES = 16 * MiB;

/** Await a returned promise before the next call. The row may be changed after the call. */
export type AddRow = (row: Record<string, unknown>) => void | Promise<void>;

/**
 * Writes the rows that `feed` adds, in the same bytes under every runtime. Every column may hold
 * nulls. The caller closes or aborts `writer`.
 */
export async function writeParquetFile(
  writer: Writer,
  columns: ColumnTypes,
  feed: (add: AddRow) => Promise<void>,
): Promise<void> {
  const plans = columns.map(([name, type]) => ({
    name,
    get: fieldGetter(name),
    data: [] as unknown[],
    ...planColumn(name, type),
  }));
  const { ByteWriter, ParquetWriter } = await import("hyparquet-writer");
  const encoded = new ByteWriter();
  const file = new ParquetWriter({
    writer: encoded,
    schema: [
      { name: "root", num_children: plans.length },
      ...plans.flatMap(({ schema }) => schema),
    ],
    codec: "ZSTD",
    compressors: { ZSTD: await loadZstd() },
  });
  const estimate: SizeEstimate = { bytes: 0 };

  function encodeGroup(): void {
    const columnData = plans.map(({ name, data, leaves }) => ({
      name,
      data,
      // The library's dictionary encoding would turn -0 into 0.
      encoding: leaves.includes("float64") ? "PLAIN" as const : undefined,
      // The library would keep each group's whole minimum and maximum in memory until the end.
      statistics: !leaves.includes("text") && !leaves.includes("bytes"),
    }));
    file.write({ columnData, rowGroupSize: Infinity });
    for (const plan of plans) plan.data = [];
    estimate.bytes = 0;
  }

  async function drain(): Promise<void> {
    await writer.write(encoded.getBytes());
    encoded.index = 0;
  }

  await feed((row) => {
    if (plans.length === 0) {
      throw new ShardlineError("Cannot write rows without columns to Parquet");
    }
    // Copy all values before storing any, so that a rejected row leaves nothing behind.
    const values = plans.map(({ get, copy }) => copy(get(row), estimate));
    for (let i = 0; i < plans.length; i++) plans[i]!.data.push(values[i]);
    if (estimate.bytes < ROW_GROUP_BYTES) return;
    encodeGroup();
    return drain();
  });
  encodeGroup();
  file.finish();
  await drain();
}
