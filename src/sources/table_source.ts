import type { ColumnTypes } from "../data/column_type.ts";
import type { Collection } from "../engine/graph/collection.ts";
import type { ItemList } from "../engine/graph/source.ts";
import { matchColumns, mismatchWith } from "../formats/column_names.ts";
import { checkColumns } from "../formats/csv/options.ts";
import type { Table, TableFile, TablePart } from "../formats/table.ts";
import { checkChoice } from "../platform/options.ts";
import { cannotRead, type InputFile } from "../storage/input_file.ts";
import { fileAt } from "./file_groups.ts";
import {
  type FileOptions,
  fileSource,
  inOneScan,
  type MaybeKeyed,
  numbered,
} from "./file_source.ts";
import type { FilePattern } from "./listing.ts";
import { type ColumnSelection, emitRows, type Row, withTableName } from "./table_rows.ts";

/** Options of `readParquet` and `readArrow`. */
export interface TableOptions extends FileOptions {
  /**
   * The columns to keep, which every file must have. If no column matches a name exactly, case and
   * surrounding spaces are ignored. Rows have the names as they are spelt here.
   */
  columns?: readonly string[];
  /**
   * What dates and timestamps become. A `Date`, the default, has only milliseconds, so a finer
   * value is an error. "text" gives exact ISO 8601 strings.
   */
  timestamps?: "date" | "text";
}

/** Loads a format's library, and gives the function that opens a file. */
export type LoadFormat = () => Promise<(file: TableFile) => Promise<Table>>;

async function withTable<T>(
  load: LoadFormat,
  file: InputFile,
  use: (table: Table) => T | Promise<T>,
): Promise<T> {
  // Load outside the `try`, so that a failure to load the library is not reported as a damaged
  // file.
  const open = await load();
  try {
    return await use(await open(file));
  } catch (error) {
    throw withTableName(file, error);
  }
}

function select(file: InputFile, table: Table, names = table.names): ColumnSelection {
  const { places, fault } = matchColumns(table.names, names);
  if (fault !== undefined) throw cannotRead(file, fault);
  return { names, places };
}

export function tableColumns(
  load: LoadFormat,
  file: InputFile,
  columns?: readonly string[],
): Promise<ColumnTypes> {
  return withTable(load, file, (table): ColumnTypes => {
    const { names, places } = select(file, table, columns);
    return names.map((name, i) => [name, table.typeOf(places[i]!)]);
  });
}

/** A source of the rows in columnar files. */
export function tableSource<T, Keyed extends boolean>(
  name: string,
  pattern: FilePattern,
  options: TableOptions,
  load: LoadFormat,
): Collection<MaybeKeyed<T, Keyed>> {
  /** The first file, against which the others are compared. */
  const references = new WeakMap<object, { file: InputFile; names: readonly string[] }>();
  async function checkSameColumns(
    file: InputFile,
    { names }: Table,
    all: ItemList<InputFile>,
  ): Promise<void> {
    if (all.length === 1) return;
    if (!references.has(all)) {
      const first = await fileAt(all, 0);
      references.set(all, {
        file: first,
        names: await withTable(load, first, (table) => table.names),
      });
    }
    const fault = mismatchWith(references.get(all)!, names);
    if (fault) throw cannotRead(file, `${fault}. Pick the shared ones with "columns"`);
  }

  /**
   * Caches the last opened table. A large file has many tasks, and parsing its footer can take
   * longer than a task.
   */
  let last: { file: InputFile; table: Table } | undefined;
  async function openPart(file: InputFile): Promise<Table> {
    if (last?.file.location === file.location && last.file.stamp === file.stamp) return last.table;
    return (last = { file, table: await withTable(load, file, (table) => table) }).table;
  }

  const rows = fileSource<Row, Keyed, TablePart>(name, pattern, options, {
    place: numbered("row"),
    ownOptions: ["columns", "timestamps"],
    cutter: inOneScan((file, bytes) => withTable(load, file, (table) => table.cut(bytes))),
    async read(file, part, output, all) {
      const { columns, timestamps = "date" } = options;
      const table = await (part ? openPart(file) : withTable(load, file, (table) => table));
      if (!columns) await checkSameColumns(file, table, all);
      await emitRows({ file, table, part }, select(file, table, columns), timestamps, output);
    },
  });
  checkColumns(name, options.columns);
  checkChoice("timestamps", options.timestamps, ["date", "text"]);
  return rows as Collection<MaybeKeyed<T, Keyed>>;
}
