// Decides a table's features from its profile, and how each value is converted.

import type { ColumnType, ColumnTypes } from "../../data/column_type.ts";
import { cellTypeOf, describeKinds, KIND, type TypeProfile } from "../../data/type_profile.ts";
import { ARRAYS, type Dtype, type NumericDtype } from "../../features/dtype.ts";
import { type Feature, type Features, specOf } from "../../features/feature.ts";
import * as features from "../../features/features.ts";
import { matchColumns } from "../../formats/column_names.ts";
import type { CellOptions } from "../../formats/csv/options.ts";
import type { Inference } from "../../outputs/tfds/split_outlet.ts";
import { ShardlineError, UsageError } from "../../platform/errors.ts";
import { displayPath, plural, quote } from "../../platform/text.ts";
import { CellTypeInferrer } from "./cell_types.ts";
import { UNWRAP_ADVICE } from "./file_formats.ts";
import { sortLabels } from "./folders.ts";
import { inHashOrder } from "./hash_splits.ts";
import { type ColumnOverride, flagOf, type Ingestion } from "./ingestion.ts";
import { overrides, type TableProfile } from "./table_profile.ts";

/** How to convert a value for its feature. It is plain data, so that it can be sent to workers. */
export type Conversion =
  | { fields: RowConversion[] }
  | { item: Conversion }
  | { type: ColumnOverride; spelling: CellOptions };

/** How one field of a row becomes a feature. */
export type RowConversion = { from: string; to: string } & Conversion;

export interface InferredSchema extends Inference {
  conversions: RowConversion[];
  /** The features that give a row its key, and those that choose its split. */
  key: string[] | undefined;
  splitBy: string[];
}

/** A field of the rows, with everything that is known about it. */
interface Field {
  name: string;
  /** Its full path, for messages. */
  path: string;
  profile: TypeProfile;
  declared: ColumnType | undefined;
  nullable: boolean;
  inList: boolean;
}

type Decided = [Conversion, Feature | Features];

/**
 * A type that the file declares takes precedence over the inferred one, if both are of one kind.
 */
function singleTypeOf(
  profile: TypeProfile,
  declared: ColumnType | undefined,
): ColumnOverride | undefined {
  const seen = cellTypeOf(profile);
  const isNumber = profile.count === 0 || /int|float/.test(seen ?? "");
  if (isNumber && typeof declared === "string" && Object.hasOwn(ARRAYS, declared)) {
    return declared as NumericDtype;
  }
  return seen === "bytes"
    ? "string"
    : seen === "timestamp"
    ? "json"
    : seen as ColumnOverride | undefined;
}

function isDictionary(profile: TypeProfile): boolean {
  return profile.kinds === KIND.object && Boolean(profile.fields?.size);
}

function itemOf(list: Field): Field {
  const { items, hasNullItem = false } = list.profile;
  return { ...list, profile: items!, nullable: hasNullItem, inList: true };
}

/** The full names of the fields of objects, at any depth. */
function pathsIn({ fields, items }: TypeProfile, above: string): string[] {
  const own = [...fields ?? []].flatMap((
    [name, field],
  ) => [above + name, ...pathsIn(field, `${above}${name}/`)]);
  return items ? [...own, ...pathsIn(items, above)] : own;
}

function isText(type: ColumnOverride): type is "text" | "date" | "json" {
  return type === "text" || type === "date" || type === "json";
}

class Decider {
  readonly notes: Set<string>;
  readonly #table: TableProfile;
  readonly cellTypes: CellTypeInferrer;
  readonly #overrideOf: (column: string) => ColumnOverride | undefined;

  constructor(table: TableProfile, ingestion: Ingestion) {
    const { options, notes } = ingestion;
    this.notes = new Set(notes);
    if (table.numTotals > 0) {
      this.notes.add(
        `Kept ${plural(table.numTotals, "row")} whose first cell says "Total". ` +
          "If that adds up other rows, delete it from the file.",
      );
    }
    this.#table = table;
    this.cellTypes = new CellTypeInferrer([...table.cells.values()], ingestion, this.notes);
    this.#overrideOf = overrides(options);
  }

  dictionary(
    profile: TypeProfile,
    declared: ColumnTypes | undefined,
    parent?: Field,
  ): [RowConversion[], Features] {
    const types = new Map(declared);
    const decided = [...profile.fields!].map(([name, own]) => {
      const field = {
        name,
        path: parent ? `${parent.path}/${name}` : name,
        profile: own,
        declared: types.get(name),
        nullable: parent?.nullable || own.count < profile.count,
        inList: parent?.inList ?? false,
      };
      const [valueConversion, feature] = parent ? this.#inner(field) : this.#column(field);
      const conversion = { from: name, to: name, ...valueConversion };
      // No feature can have these two names.
      while (
        conversion.to === "" || conversion.to === "__proto__" ||
        (conversion.to !== name && profile.fields!.has(conversion.to))
      ) {
        conversion.to += "_";
      }
      if (conversion.to !== name) {
        this.notes.add(`Named the column ${quote(name)} ${quote(conversion.to)}.`);
      }
      return [conversion, feature] as const;
    });
    return [
      decided.map(([conversion]) => conversion),
      Object.fromEntries(decided.map(([{ to }, feature]) => [to, feature])),
    ];
  }

  #column(field: Field): Decided {
    const { name, profile } = field;
    const cells = this.#table.cells.get(name);
    const type = this.#overrideOf(name) ?? (cells && this.cellTypes.typeOf(name, cells));
    if (!type) return this.#inferred(field);
    const spelling = !cells
      ? {}
      : type === "date"
      ? { dateOrder: this.cellTypes.order(name, cells) }
      : /int|float/.test(type)
      ? { decimal: this.cellTypes.mark(name, cells) }
      : {};
    if (type === "label" && profile.kinds & (KIND.list | KIND.object)) {
      throw new ShardlineError(
        `Column ${quote(name)} cannot be a label, because it holds ${describeKinds(profile)}`,
      );
    }
    return this.#typed(field, type, spelling);
  }

  #inner(field: Field): Decided {
    const type = this.#overrideOf(field.path);
    return type && type !== "label" ? this.#typed(field, type, {}) : this.#inferred(field);
  }

  /** Applies a given type. For lists, it is the type of the innermost items. */
  #typed(field: Field, type: ColumnOverride, spelling: CellOptions): Decided {
    const { kinds, items } = field.profile;
    if (kinds !== KIND.list || type === "json") return this.#single(field, type, spelling);
    if (items!.kinds !== KIND.list) return this.#vector(field, type, spelling);
    return this.#sequence(field, this.#typed(itemOf(field), type, spelling));
  }

  #inferred(field: Field): Decided {
    const { profile, declared, path } = field;
    const parts = typeof declared === "object" ? declared : undefined;
    if (isDictionary(profile)) {
      const columns = parts && "fields" in parts ? parts.fields : undefined;
      const [fields, dictionary] = this.dictionary(profile, columns, field);
      return [{ fields }, dictionary];
    }
    if (profile.kinds === KIND.list) {
      return this.#list(field, parts && "list" in parts ? parts.list : undefined);
    }
    const type = singleTypeOf(profile, declared);
    if (type) return this.#single(field, type);
    const isFlat = !(profile.kinds & (KIND.list | KIND.object));
    this.notes.add(
      `Column ${quote(path)} is ${isFlat ? "text" : "JSON text"}, ` +
        `because it holds ${describeKinds(profile)}.`,
    );
    return this.#single(field, isFlat ? "text" : "json");
  }

  #list(field: Field, declared: ColumnType | undefined): Decided {
    const profile = field.profile.items!;
    const type = singleTypeOf(profile, declared);
    if (type) return this.#vector(field, type, {});
    if (isDictionary(profile) || profile.kinds === KIND.list) {
      return this.#sequence(field, this.#inferred({ ...itemOf(field), declared }));
    }
    this.notes.add(
      `Column ${quote(field.path)} is JSON text, because it holds lists of ${
        describeKinds(profile)
      }.`,
    );
    return this.#single(field, "json");
  }

  /** A list of single values. It becomes a tensor if possible, which is faster to read. */
  #vector(field: Field, type: ColumnOverride, spelling: CellOptions): Decided {
    const item = itemOf(field);
    const [valueConversion, sequence] = this.#sequence(field, this.#single(item, type, spelling));
    if (item.nullable || field.inList) return [valueConversion, sequence];
    const dtype = isText(type) ? "string" : type as Dtype;
    return [valueConversion, features.tensor({ shape: [null], dtype })];
  }

  #sequence({ path, nullable }: Field, [item, feature]: Decided): Decided {
    if (nullable) {
      this.notes.add(`Stored each missing list of column ${quote(path)} as an empty one.`);
    }
    return [{ item }, features.sequence(feature)];
  }

  #single({ name, nullable }: Field, type: ColumnOverride, spelling: CellOptions = {}): Decided {
    const single: Feature = isText(type)
      ? features.text()
      : type === "label"
      ? this.#label(name)
      : features.scalar(type);
    return [{ type, spelling }, nullable ? features.nullable(single) : single];
  }

  #label(column: string): Feature {
    const names = sortLabels(this.#table.labels.get(column) ?? []);
    if (names.length > 0) return features.classLabel({ names });
    throw new ShardlineError(
      `Column ${quote(column)} cannot be a label, because it is blank throughout`,
    );
  }
}

export function inferSchema(table: TableProfile, ingestion: Ingestion): InferredSchema {
  const { input, options, declared } = ingestion;
  const columns = [...table.values.fields?.keys() ?? []];
  if (table.values.count === 0) {
    throw new ShardlineError(`${displayPath(input)} has no rows of data`);
  }
  const placesOf = (
    option: keyof typeof options,
    names: readonly string[] = [],
    among = columns,
  ): number[] => {
    const { places, fault } = matchColumns(among, names);
    if (places) return places;
    throw new UsageError(
      `Cannot apply ${flagOf(option)} to ${displayPath(input)}: ${fault}` +
        (options.columns ? ". Is it among --columns?" : ""),
    );
  };
  placesOf("columns", options.columns);
  for (const [name, type] of Object.entries(options.types ?? {})) {
    const mayBeInner = name.includes("/") && type !== "label";
    placesOf("types", [name], mayBeInner ? [...new Set(pathsIn(table.values, ""))] : columns);
  }
  placesOf("label", options.label === undefined ? [] : [options.label]);
  const [key, splitBy] = [placesOf("key", options.key), placesOf("splitBy", options.splitBy)];
  if (columns.length === 0) {
    throw new ShardlineError(`The rows of ${displayPath(input)} have no columns`);
  }

  const decider = new Decider(table, ingestion);
  const [conversions, dictionary] = decider.dictionary(table.values, declared);
  decider.cellTypes.noteMarks();
  if (table.values.count === 1 && ingestion.format === "jsonl") {
    decider.notes.add(`The input is one JSON value, so it makes one example. ${UNWRAP_ADVICE}.`);
  }
  const namesAt = (places: number[]): string[] => places.map((place) => conversions[place]!.to);
  const hashed = splitBy.length > 0 ? splitBy : key.length > 0 ? key : [...columns.keys()];
  return {
    features: specOf(dictionary),
    notes: [...decider.notes],
    conversions,
    key: key.length > 0 ? namesAt(key) : undefined,
    splitBy: inHashOrder(namesAt(hashed)),
  };
}
