import type { ColumnType, ColumnTypes } from "../../data/column_type.ts";
import {
  cellTypeOf,
  describeKinds,
  KIND,
  mergeTypeProfiles,
  newTypeProfile,
  observe,
  toRow,
  type TypeProfile,
} from "../../data/type_profile.ts";
import type { Collection } from "../../engine/graph/collection.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { quote } from "../../platform/text.ts";
import type { FileLike } from "../../storage/file_handle.ts";
import { makeSink, type Sink, type SinkOptions } from "./sink.ts";

/** Writes objects as rows of Parquet files. All rows together decide the columns' types. */
export function writeParquet(
  collection: Collection<object>,
  folder: FileLike,
  options: SinkOptions = {},
): Sink {
  return makeSink<Record<string, unknown>, TypeProfile, ColumnTypes>(
    { name: "writeParquet", collection, folder, options },
    {
      extension: "parquet",
      start() {
        const profile = newTypeProfile();
        return {
          prepare(element) {
            const row = toRow(element);
            observe(profile, row);
            return row;
          },
          summary: () => profile,
        };
      },
      layout(profiles) {
        const all = profiles.reduce(
          (sum, profile) => mergeTypeProfiles(sum, profile),
          newTypeProfile(),
        );
        return all.count === 0 ? [] : columnsOf(all, []);
      },
      async write(writer, columns, rows) {
        const { writeParquetFile } = await import("../../formats/parquet/writer.ts");
        await writeParquetFile(writer, columns, rows);
      },
    },
  );
}

function columnsOf(profile: TypeProfile, path: string[]): ColumnTypes {
  if (!profile.fields?.size) throw unwritable(profile, path);
  return [...profile.fields].map(([name, field]) => [name, typeOf(field, [...path, name])]);
}

function typeOf(profile: TypeProfile, path: string[]): ColumnType {
  if (profile.kinds === KIND.list) return { list: typeOf(profile.items!, path) };
  if (profile.kinds === KIND.object) return { fields: columnsOf(profile, path) };
  const type = cellTypeOf(profile);
  if (type) return type;
  throw unwritable(profile, path);
}

function unwritable(profile: TypeProfile, path: string[]): ShardlineError {
  const held = profile.kinds === KIND.object ? "only empty objects" : describeKinds(profile);
  return new ShardlineError(
    `Cannot write ${
      path.length > 0 ? `column ${quote(path.join("."))}` : "the rows"
    } as Parquet: ` +
      `it holds ${held}. Give it one type first`,
  );
}
