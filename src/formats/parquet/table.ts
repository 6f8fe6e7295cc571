// hyparquet parses the footer and the page headers, and decodes the values. Its own readers hold
// whole column chunks and turn maps into objects, so the walk over pages is done here.

import type { ColumnChunk, ColumnMetaData, RowGroup, SchemaTree } from "hyparquet";
import { parquetSchema } from "hyparquet/src/metadata.js";
import { type Table, type TableFile, type TablePart, unreadableColumn } from "../table.ts";
import { assembler } from "./assemble.ts";
import { readFooter } from "./footer.ts";
import { LeafCursor } from "./leaf_cursor.ts";
import { leavesOf, type ParquetLeaf, shapeOf, typeOfShape } from "./shape.ts";

export async function openParquet(file: TableFile): Promise<Table> {
  const metadata = await readFooter(file);
  const groups = metadata.row_groups;
  const nodes = parquetSchema(metadata).children;
  const names = nodes.map((node) => node.element.name);
  if (names.some((name) => typeof name !== "string")) throw new Error("a column has no name");
  // A row group has one chunk for each leaf, in the schema's order.
  const chunkPlaces = new Map(nodes.flatMap(storedLeaves).map((node, i) => [node.element, i]));
  if (groups.some(({ columns }) => columns.length !== chunkPlaces.size)) {
    throw new Error("a row group does not have the columns of the schema");
  }
  return {
    names,
    typeOf: (place) => typeOfShape(shapeOf(nodes[place]!)),
    cut: (bytes) => cutGroups(groups, bytes),
    async *batches(places, part, rules) {
      const shapes = places.map((place) => shapeOf(nodes[place]!));
      const own = groups.slice(part?.from, part?.to).filter((group) => group.num_rows > 0n);
      for (const [index, group] of own.entries()) {
        const cursors = new Map(shapes.flatMap((shape, i) =>
          leavesOf(shape).map((leaf) => {
            const chunk = group.columns[chunkPlaces.get(leaf.element)!]!;
            const checked = checkChunk(chunk, leaf, names[places[i]!]!);
            return [leaf, new LeafCursor(file, leaf, checked, rules)] as const;
          })
        ));
        const cells = shapes.map((shape) => assembler(shape, cursors));
        const total = Number(group.num_rows);
        for (let done = 0; done < total;) {
          let end = total;
          for (const cursor of cursors.values()) {
            while (cursor.loadedRows <= done) await cursor.loadPage();
            end = Math.min(end, cursor.loadedRows);
          }
          yield { rows: end - done, cells, progress: (index + end / total) / own.length };
          done = end;
        }
        for (const cursor of cursors.values()) cursor.checkFinished();
      }
    },
  };
}

function storedLeaves(node: SchemaTree): SchemaTree[] {
  if (node.children.length > 0) return node.children.flatMap(storedLeaves);
  return node.element.type ? [node] : [];
}

function checkChunk(chunk: ColumnChunk, { element }: ParquetLeaf, column: string): ColumnMetaData {
  if (chunk.crypto_metadata) throw unreadableColumn(column, "is encrypted");
  if (chunk.file_path) throw unreadableColumn(column, "is kept in another file");
  const { meta_data: metadata } = chunk;
  if (metadata?.type === element.type && metadata?.path_in_schema.at(-1) === element.name) {
    return metadata;
  }
  throw new Error("a column chunk does not match the schema");
}

function cutGroups(groups: readonly RowGroup[], bytes: number): TablePart[] {
  const parts: TablePart[] = [];
  let rowsBefore = 0;
  for (const [from, { columns, num_rows: rows }] of groups.entries()) {
    let part = parts.at(-1);
    if (!part || part.weight >= bytes) parts.push(part = { weight: 0, rowsBefore, from, to: from });
    part.to++;
    for (const { meta_data } of columns) {
      part.weight += Number(meta_data?.total_compressed_size ?? 0);
    }
    rowsBefore += Number(rows);
  }
  return parts;
}
