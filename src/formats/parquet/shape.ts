// Turns a column's schema into lists, structs and leaves, by the rules of LogicalTypes.md in
// parquet-format, which include those for the lists and maps of older writers.

import type { SchemaElement, SchemaTree } from "hyparquet";
import type { ColumnType } from "../../data/column_type.ts";
import { checkFieldNames, unreadableColumn } from "../table.ts";
import { type LeafValues, leafValues } from "./leaf_values.ts";

export interface Levels {
  /** The definition level from which a value is present, or a list has an item. */
  definition: number;
  /** The repetition level at which the innermost list continues. */
  repetition: number;
}

export interface ParquetLeaf extends Levels {
  kind: "leaf";
  element: SchemaElement;
  values: LeafValues;
}

export type ParquetShape =
  | ParquetLeaf
  | Levels & { kind: "optional" | "list"; inner: ParquetShape }
  | { kind: "struct"; names: string[]; fields: ParquetShape[] };

export function shapeOf(
  node: SchemaTree,
  above: Levels = { definition: 0, repetition: 0 },
): ParquetShape {
  const { repetition_type: repetition } = node.element;
  if (repetition === "REQUIRED") return contentsOf(node, above);
  if (repetition === "REPEATED") return listOf(above, (levels) => contentsOf(node, levels));
  if (repetition !== "OPTIONAL") throw new Error("a field is not required, optional or repeated");
  const levels = { ...above, definition: above.definition + 1 };
  return { kind: "optional", ...levels, inner: contentsOf(node, levels) };
}

function listOf(above: Levels, item: (levels: Levels) => ParquetShape): ParquetShape {
  const levels = { definition: above.definition + 1, repetition: above.repetition + 1 };
  return { kind: "list", ...levels, inner: item(levels) };
}

/** What a node holds, once its own repetition is accounted for. */
function contentsOf({ element, children, path }: SchemaTree, levels: Levels): ParquetShape {
  if (children.length === 0) {
    if (!element.type) throw unreadableColumn(path[0]!, "has a struct without fields");
    return { kind: "leaf", ...levels, element, values: leafValues(element) };
  }
  const annotation = element.logical_type?.type ?? element.converted_type;
  const isMap = annotation === "MAP" || annotation === "MAP_KEY_VALUE";
  const repeated = children[0]!;
  const wraps = children.length === 1 && repeated.element.repetition_type === "REPEATED";
  if (wraps && isMap && repeated.children.length === 2) {
    return listOf(levels, (inner) => structOf(["key", "value"], repeated.children, inner));
  }
  if (wraps && (isMap || annotation === "LIST")) {
    const [item, second] = repeated.children;
    const isItself = !item || second || item.element.repetition_type === "REPEATED" ||
      ["array", `${element.name}_tuple`].includes(repeated.element.name);
    return listOf(levels, (inner) => isItself ? contentsOf(repeated, inner) : shapeOf(item, inner));
  }
  const names = children.map((child) => child.element.name);
  checkFieldNames(path[0]!, names);
  return structOf(names, children, levels);
}

function structOf(names: string[], nodes: SchemaTree[], levels: Levels): ParquetShape {
  return { kind: "struct", names, fields: nodes.map((node) => shapeOf(node, levels)) };
}

export function leavesOf(shape: ParquetShape): ParquetLeaf[] {
  if (shape.kind === "leaf") return [shape];
  return shape.kind === "struct" ? shape.fields.flatMap(leavesOf) : leavesOf(shape.inner);
}

export function typeOfShape(shape: ParquetShape): ColumnType {
  switch (shape.kind) {
    case "leaf":
      return shape.values.type;
    case "optional":
      return typeOfShape(shape.inner);
    case "list":
      return { list: typeOfShape(shape.inner) };
    case "struct":
      return { fields: shape.fields.map((field, i) => [shape.names[i]!, typeOfShape(field)]) };
  }
}
