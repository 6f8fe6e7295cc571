import { Buffer } from "node:buffer";
import type { Example } from "../../../features/decoder.ts";
import type { DictSpec, FeatureSpec } from "../../../features/spec.ts";
import { csvLine, isFormula, quotedCell } from "../../../formats/csv/quote.ts";
import { toJson } from "../example_json.ts";

interface CsvColumn {
  path: string[];
  spec: FeatureSpec;
}

/** Dictionaries are flattened. A sequence of them has a column for each of its lists. */
function columnsOf(spec: FeatureSpec, path: string[]): CsvColumn[] {
  if ("fields" in spec) {
    return Object.entries(spec.fields).flatMap(([name, field]) =>
      columnsOf(field, [...path, name])
    );
  }
  return "item" in spec && spec.kind !== "dataset" ? columnsOf(spec.item, path) : [{ path, spec }];
}

/** Bytes become base64, null an empty cell, and tensors and lists JSON. */
export function csvFormat(
  features: DictSpec,
  keepFormulas: boolean,
): { header: string; lineOf(example: Example): string } {
  const columns = columnsOf(features, []);
  const textCell = (text: string): string =>
    quotedCell(!keepFormulas && isFormula(text) ? `'${text}` : text);

  function cellOf(example: Example, { path, spec }: CsvColumn): string {
    const value = path.reduce((part: unknown, name) => (part as Example)[name], example);
    if (typeof value === "string") return textCell(value);
    if (value instanceof Uint8Array) return textCell(Buffer.from(value).toString("base64"));
    if (value === null) return "";
    return typeof value === "object" ? quotedCell(toJson(value, spec)) : String(value);
  }

  return {
    header: csvLine(columns.map(({ path }) => textCell(path.join("/")))),
    lineOf: (example) => csvLine(columns.map((column) => cellOf(example, column))),
  };
}
