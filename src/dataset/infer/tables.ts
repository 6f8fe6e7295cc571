// Builds a dataset from tables. The first pass reads the files, profiles the rows and stores them.
// The merged profile decides the features, and a second pass converts the stored rows.

import { routingOutlet, spoolInlet } from "../../engine/exchange/spooled.ts";
import { type Collection, fromWork, stepOf } from "../../engine/graph/collection.ts";
import { flatten } from "../../engine/graph/joins.ts";
import { label } from "../../engine/graph/label.ts";
import type { SideInput } from "../../engine/graph/step.ts";
import { parseJsonKeepingFloats } from "../../formats/json/text.ts";
import type { Inference } from "../../outputs/tfds/split_outlet.ts";
import { readArrow } from "../../sources/read_arrow.ts";
import { readCsv } from "../../sources/read_csv.ts";
import { readJsonWith } from "../../sources/read_json.ts";
import { readJsonlWith } from "../../sources/read_jsonl.ts";
import { readLines } from "../../sources/read_lines.ts";
import { readParquet } from "../../sources/read_parquet.ts";
import { toExample } from "./convert.ts";
import { splitChooser } from "./hash_splits.ts";
import type { Ingestion } from "./ingestion.ts";
import { inferSchema } from "./schema.ts";
import {
  mergedProfiles,
  type ProfiledRow,
  profileRows,
  PROFILES,
  ROWS,
  type TableProfile,
} from "./table_profile.ts";

function read(patterns: string[], { format, options }: Ingestion): Collection<unknown> {
  const { columns, encoding, header, skipLines, delimiter, quoting } = options;
  switch (format) {
    case "csv":
      return readCsv(patterns, { columns, encoding, header, skipLines, delimiter, quoting });
    case "jsonl":
      return readJsonlWith(parseJsonKeepingFloats, patterns, { encoding });
    case "json":
      return readJsonWith(parseJsonKeepingFloats, patterns, { encoding });
    case "text":
      return readLines(patterns, { encoding });
    default:
      return (format === "arrow" ? readArrow : readParquet)(patterns, {
        columns,
        timestamps: "text",
      });
  }
}

export function describeTables(
  ingestion: Ingestion,
): { splits: unknown; features: SideInput<Inference> } {
  const parts = ingestion.parts.map(([split, patterns]) => {
    const parent = stepOf(read(patterns, ingestion));
    const profiled = fromWork("survey", { parent, operator: profileRows(ingestion) });
    const outlet = routingOutlet(stepOf(profiled), label("stored rows"));
    return {
      split,
      rows: fromWork<[number, ProfiledRow]>("rows", {
        outlet,
        inlet: spoolInlet({ output: ROWS, numbered: true }),
      }),
      profiles: fromWork<TableProfile>("surveys", {
        outlet,
        inlet: spoolInlet({ output: PROFILES }),
      }),
    };
  });
  const schema = flatten(parts.map(({ profiles }) => profiles)).combine(mergedProfiles)
    .map((profile) => inferSchema(profile, ingestion)).named("infer").asSingleton();
  const sideInputs = { schema };
  const examples = parts.map(({ split, rows }) =>
    [
      split,
      rows.map(([index, row], { schema }) => toExample(index, row, schema), { sideInputs }).named(
        "convert",
      ),
    ] as const
  );

  const shares = ingestion.options.splits;
  if (!shares) return { splits: Object.fromEntries(examples), features: schema };
  const choose = splitChooser(shares);
  const splits = examples[0]![1].partition(
    Object.keys(shares),
    ([, example], { schema }) => choose(schema.splitBy.map((name) => example[name])),
    { sideInputs },
  );
  return { splits, features: schema };
}
