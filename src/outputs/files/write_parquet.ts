import type { ColumnType, ColumnTypes } from "../../data/column_type.ts";
import {
  cellTypeOf,
  describeKinds,
  KIND,
  mergeSurveys,
  newSurvey,
  observe,
  type Survey,
  toRow,
} from "../../data/survey.ts";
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
  return makeSink<Record<string, unknown>, Survey, ColumnTypes>(
    { name: "writeParquet", collection, folder, options },
    {
      extension: "parquet",
      start() {
        const survey = newSurvey();
        return {
          prepare(element) {
            const row = toRow(element);
            observe(survey, row);
            return row;
          },
          summary: () => survey,
        };
      },
      layout(surveys) {
        const all = surveys.reduce((sum, survey) => mergeSurveys(sum, survey), newSurvey());
        return all.count === 0 ? [] : columnsOf(all, []);
      },
      async write(writer, columns, rows) {
        const { writeParquetFile } = await import("../../formats/parquet/writer.ts");
        await writeParquetFile(writer, columns, rows);
      },
    },
  );
}

function columnsOf(survey: Survey, path: string[]): ColumnTypes {
  if (!survey.fields?.size) throw unwritable(survey, path);
  return [...survey.fields].map(([name, field]) => [name, typeOf(field, [...path, name])]);
}

function typeOf(survey: Survey, path: string[]): ColumnType {
  if (survey.kinds === KIND.list) return { list: typeOf(survey.items!, path) };
  if (survey.kinds === KIND.object) return { fields: columnsOf(survey, path) };
  const type = cellTypeOf(survey);
  if (type) return type;
  throw unwritable(survey, path);
}

function unwritable(survey: Survey, path: string[]): ShardlineError {
  const held = survey.kinds === KIND.object ? "only empty objects" : describeKinds(survey);
  return new ShardlineError(
    `Cannot write ${
      path.length > 0 ? `column ${quote(path.join("."))}` : "the rows"
    } as Parquet: ` +
      `it holds ${held}. Give it one type first`,
  );
}
