// The first pass over a table, which records what its columns hold.

import { toJson } from "../../data/json.ts";
import { isPlainObject } from "../../data/plain.ts";
import {
  MAX_COLUMNS,
  mergeTypeProfiles,
  newTypeProfile,
  observe,
  type TypeProfile,
} from "../../data/type_profile.ts";
import type { Combiner } from "../../engine/graph/combiner.ts";
import type { Operator } from "../../engine/graph/step.ts";
import { loosely } from "../../formats/column_names.ts";
import {
  type CellProfile,
  mergeCellProfiles,
  newCellProfile,
  observeCell,
} from "../../formats/csv/cells/profile.ts";
import { ShardlineError } from "../../platform/errors.ts";
import { formatCount, quote } from "../../platform/text.ts";
import type { ColumnOverride, Ingestion, IngestOptions } from "./ingestion.ts";

const MAX_CLASSES = 100_000;
const TOTAL = /^\s*(?:grand |sub-?)?totals?:?\s*$/i;

export type ProfiledRow = Record<string, unknown>;

export interface TableProfile {
  values: TypeProfile;
  /** For the columns whose strings may be numbers or dates. */
  cells: Map<string, CellProfile>;
  labels: Map<string, Set<string>>;
  /** How many rows of a CSV file start with "Total" or similar, like a spreadsheet's totals. */
  numTotals: number;
}

/** Returns a function that gives the type which the options set for a column, if they do. */
export function overrides(
  { types = {}, label }: IngestOptions,
): (column: string) => ColumnOverride | undefined {
  const given = new Map(Object.entries(types));
  if (label !== undefined) given.set(label, "label");
  const loose = new Map([...given].map(([name, type]) => [loosely(name), type]));
  return (column) => given.get(column) ?? loose.get(loosely(column));
}

/** pandas writes 1 as 1.0 in a column that has blanks, and both are one class. */
export function labelOf(value: unknown): string {
  return typeof value === "string" ? value.trim().replace(/(?<=^-?\d+)\.0+$/, "") : toJson(value);
}

function addLabel({ labels }: TableProfile, column: string, label: string): void {
  const names = labels.get(column) ?? labels.set(column, new Set()).get(column)!;
  // An empty string cannot be a class, so it is a missing label.
  if (label === "" || names.has(label) || names.add(` ${label}`.slice(1)).size <= MAX_CLASSES) {
    return;
  }
  throw new ShardlineError(
    `column ${quote(column)} has more than ${
      formatCount(MAX_CLASSES)
    } values, too many for a label`,
  );
}

const newTableProfile = (): TableProfile => ({
  values: newTypeProfile(),
  cells: new Map(),
  labels: new Map(),
  numTotals: 0,
});

export const mergedProfiles: Combiner<TableProfile, TableProfile, TableProfile> = {
  create: newTableProfile,
  add: merge,
  merge,
  extract: (profile) => profile,
};

function merge(profile: TableProfile, later: TableProfile): TableProfile {
  mergeTypeProfiles(profile.values, later.values);
  profile.numTotals += later.numTotals;
  for (const [column, cells] of later.cells) {
    profile.cells.set(
      column,
      mergeCellProfiles(profile.cells.get(column) ?? newCellProfile(), cells),
    );
  }
  for (const [column, names] of later.labels) {
    for (const name of names) addLabel(profile, column, name);
  }
  return profile;
}

export const [ROWS, PROFILES] = [0, 1];

/** Emits each row, with `null` for missing values, and finally the profile of all rows. */
export function profileRows({ format, options }: Ingestion): Operator<unknown, [number, unknown]> {
  const overrideOf = overrides(options);
  // A Set would have to hash every cell.
  const missing = [...format === "csv" ? [""] : [], ...options.missing ?? []];
  const wanted = options.columns && new Set(options.columns.map(loosely));

  return (upstream, { fail, reject }) => async (emit) => {
    const profile = newTableProfile();
    const columns = new Map<
      string,
      { kept: boolean; type?: ColumnOverride; cells?: CellProfile }
    >();

    function columnFor(name: string) {
      const type = overrideOf(name);
      const isRead = type ? !["text", "string", "json", "label"].includes(type) : format === "csv";
      const column = {
        kept: wanted?.has(loosely(name)) ?? true,
        type,
        cells: isRead ? newCellProfile() : undefined,
      };
      if (column.cells && column.kept) profile.cells.set(name, column.cells);
      if (type === "label" && column.kept) profile.labels.set(name, new Set());
      if (columns.size < MAX_COLUMNS) columns.set(name, column);
      return column;
    }

    function profileRow(element: unknown): ProfiledRow {
      const row = isPlainObject(element)
        ? element
        : { [format === "text" ? "text" : "value"]: element };
      const names = Object.keys(row);
      if (format === "csv" && TOTAL.test(row[names[0]!] as string)) profile.numTotals++;
      for (const name of names) {
        const { kept, type, cells } = columns.get(name) ?? columnFor(name);
        const value = row[name];
        if (!kept) delete row[name];
        else if (typeof value === "string") {
          const cell = value.trim();
          if (missing.includes(cell) || (cell === "" && (cells || type === "label"))) {
            row[name] = null;
          } else if (cells) observeCell(cells, cell, type !== undefined);
        }
      }
      observe(profile.values, row);
      return row;
    }

    await upstream((element, input, position) => {
      if (format === "text" && (element as string).trim() === "") return;
      let row: ProfiledRow;
      try {
        row = profileRow(element);
      } catch (error) {
        return reject(fail(error, { input, position }));
      }
      try {
        for (const name of profile.labels.keys()) {
          if (Object.hasOwn(row, name) && row[name] !== null) {
            addLabel(profile, name, labelOf(row[name]));
          }
        }
      } catch (error) {
        throw fail(error, { input, position });
      }
      return emit([ROWS, row], input, position);
    });
    await emit([PROFILES, profile], 0, -1);
  };
}
