import { writeParquetFile } from "../../src/formats/parquet/writer.ts";
import { writeWith } from "../../src/storage/bytes.ts";

export async function writeParquet(path, columns, rows) {
  await writeWith(path, {}, (writer) =>
    writeParquetFile(writer, columns, async (add) => {
      for (const row of rows) await add(row);
    }));
  return path;
}
