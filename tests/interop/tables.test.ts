import { expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { seededRandom } from "../../scripts/random.ts";
import { readArrow, readParquet } from "../../src/mod.ts";
import { upTo } from "../support/datasets.ts";
import { hasShared, scratchFolders, SHARED } from "../support/scratch.ts";
import { readInPieces, tagged, WRITTEN_COLUMNS, writtenRows } from "../support/tables.ts";
import { writeParquet } from "../support/write_parquet.ts";
import { askPython } from "./python.ts";

const scratch = scratchFolders();

const askPyarrow = (question, ...args) => askPython("tables.py", question, ...args);

const read = (path, options) =>
  (path.endsWith(".parquet") ? readParquet : readArrow)(path, options);
const filesIn = (folder) => readdirSync(folder).map((name) => join(folder, name));

/** As Dates, it leaves out the column that they cannot hold. */
async function expectPyarrowsValues(paths, timestamps) {
  const expected = askPyarrow("read_all", paths, timestamps);
  const fits = ([name]) => timestamps === "text" || name !== "fine_ns";
  for (const [i, path] of paths.entries()) {
    const rows = expected[i].map(({ fields }) => ({ fields: fields.filter(fits) }));
    const columns = timestamps === "text" ? undefined : rows[0].fields.map(([name]) => name);
    expect(tagged(await read(path, { columns, timestamps }).collect()), path).toEqual(rows);
  }
}

test.skipIf(!hasShared).each(["date", "text"])(
  "Apache's test files read to pyarrow's values (%s)",
  async (timestamps) => {
    const paths = filesIn(join(SHARED, "corpus/parquet"));
    expect(paths.length).toBeGreaterThan(10);
    await expectPyarrowsValues(paths, timestamps);
  },
);

test.each(["date", "text"])(
  "every type, codec, encoding and page version reads to pyarrow's values (%s)",
  async (timestamps) => {
    const folder = scratch();
    askPyarrow("write_kinds", folder);
    expect(filesIn(folder)).toHaveLength(28);
    await expectPyarrowsValues(filesIn(folder), timestamps);
  },
);

test("large files are cut, and each task has the dictionaries and numbers of its rows", async () => {
  const [folder, count] = [scratch(), 100_000];
  askPyarrow("write_large", folder, count);
  expect(readdirSync(folder)).toHaveLength(6);
  for (const name of readdirSync(folder)) {
    const { pieces, elements } = await readInPieces(read(join(folder, name), { keyed: true }));
    expect(pieces, name).toBeGreaterThan(1);
    expect(elements).toEqual(
      upTo(count).map((id) => [
        `${name}:${id + 1}`,
        { id, copies: Array(id % 5).fill(id), label: `label ${Math.floor(id / 1000)}` },
      ]),
    );
  }
});

test("an Arrow type without plain values is refused by name", async () => {
  const folder = scratch();
  askPyarrow("write_odd", folder);
  const path = join(folder, "interval.arrow");
  await expect(readArrow(path).collect()).rejects.toThrow('its column "odd" has the type Interval');
  expect(await readArrow(path, { columns: ["n"] }).collect()).toEqual([{ n: 7n }]);
  await expect(readArrow(join(folder, "view.arrow")).collect()).rejects.toThrow("type ListView");
});

test("pyarrow reads what the Parquet writer wrote", async () => {
  const [folder, rows] = [scratch(), writtenRows(500)];
  const path = await writeParquet(join(folder, "t.parquet"), WRITTEN_COLUMNS, rows);
  expect(askPyarrow("read", path, "date")).toEqual(tagged(rows));

  const empty = await writeParquet(join(folder, "empty.parquet"), WRITTEN_COLUMNS, []);
  const { types } = askPyarrow("describe", path);
  expect(types.slice(0, 8)).toEqual([
    ..."bool int64 uint64 double string binary".split(" "),
    "timestamp[ms, tz=UTC]",
    "list<element: list<element: double>>",
  ]);
  expect(askPyarrow("describe", empty)).toEqual({ types, rows: 0, groups: 0 });
  const bare = await writeParquet(join(folder, "bare.parquet"), [], []);
  expect(askPyarrow("describe", bare)).toEqual({ types: [], rows: 0, groups: 0 });
});

test("pyarrow reads several row groups, and a cell of 100 MB", async () => {
  const folder = scratch();
  const many = await writeParquet(join(folder, "a.parquet"), WRITTEN_COLUMNS, writtenRows(60_000));
  const { rows, groups } = askPyarrow("describe", many);
  expect([rows, groups > 1]).toEqual([60_000, true]);

  const random = seededRandom(1);
  const cell = new Uint8Array(100e6);
  let sum = 0;
  for (let i = 0; i < cell.length; i++) sum += cell[i] = Math.floor(random() * 256);
  const cells = [Uint8Array.of(1), cell, Uint8Array.of(2)].map((cell) => ({ cell }));
  const path = await writeParquet(join(folder, "b.parquet"), [["cell", "bytes"]], cells);
  expect(askPyarrow("longest_cell", path)).toEqual([cell.length, sum]);
});
