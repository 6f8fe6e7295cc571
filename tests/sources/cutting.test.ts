import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import fc from "fast-check";
import { seededRandom } from "../../scripts/random.ts";
import { readCsv, readLines } from "../../src/mod.ts";
import { cutText, scanText } from "../../src/sources/text_scan.ts";
import { upTo } from "../support/datasets.ts";
import { SEEDED } from "../support/records.ts";
import { scratchFolders } from "../support/scratch.ts";

const scratch = scratchFolders();
const UNITS = ["a", "é", ",", '"', '""', "\n", "\r\n", " "];

/** Quotes only what must be quoted, so that stray quotes inside bare cells occur. */
const formatCell = (cell) => /^"|[,\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
const lineBreaks = (text) => text.split("\n").length - 1;

test("wherever a scan is divided, pieces start at rows and know their lines", async () => {
  const cell = fc.string({ unit: fc.constantFrom(...UNITS), maxLength: 6 });
  const table = fc.array(fc.tuple(cell, cell), { minLength: 1, maxLength: 12 });
  await fc.assert(
    fc.asyncProperty(table, fc.integer({ min: 1, max: 20 }), async (rows, partBytes) => {
      const lines = rows.map((row) => `${row.map(formatCell).join(",")}\n`);
      const size = Buffer.byteLength(lines.join(""));
      const location = join(scratch({ file: lines.join("") }), "file");
      const findings = [];
      for (let from = 0; from < size; from += partBytes) {
        const part = { from, to: Math.min(size, from + partBytes) };
        findings.push(await scanText(location, part, { newline: 10, delimiter: 44 }));
      }
      const starts = lines.map((_, i) => lines.slice(0, i).join(""))
        .map((before) => ({ from: Buffer.byteLength(before), firstLine: 1 + lineBreaks(before) }));
      // Each part after the first contributes the first row whose preceding line break it holds.
      const partOf = ({ from }) => Math.floor(Math.max(0, from - 1) / partBytes);
      const expected = starts.filter((start, i) =>
        i === 0 || partOf(start) !== partOf(starts[i - 1])
      )
        .map((start, i, all) => ({ ...start, to: all[i + 1]?.from ?? size }));
      expect(cutText(findings, size).map(({ weight: _, ...range }) => range)).toEqual(expected);
    }),
    { ...SEEDED, numRuns: 200 },
  );
});

/** Counts the tasks of a collection as it is read. */
async function readInPieces(collection) {
  let pieces = 0;
  const elements = await collection.transform((part) => (pieces++, part)).collect();
  return { pieces, elements };
}

test.each(["\n", "\r\n"])(
  "a large CSV with line breaks in its cells is cut and read whole (%j)",
  async (ending) => {
    const random = seededRandom(4);
    const noise = (length) =>
      upTo(length).map(() => UNITS[Math.floor(random() * UNITS.length)]).join("");
    // One cell is longer than a piece.
    const rows = upTo(30_000).map((id) => ({ id: `${id}`, text: noise(id === 9000 ? 1e6 : 30) }));
    let line = 2;
    const expected = rows.map((
      row,
    ) => [`t.csv:${(line += lineBreaks(row.text) + 1) - lineBreaks(row.text) - 1}`, row]);
    const text = `\ufeffid,text${ending}${
      rows.map((row) => `${row.id},${formatCell(row.text)}${ending}`).join("")
    }`;
    const { pieces, elements } = await readInPieces(
      readCsv(join(scratch({ "t.csv": text }), "t.csv"), { keyed: true }),
    );
    expect(pieces).toBeGreaterThan(2);
    expect(elements).toEqual(expected);
  },
);

test("a large line file is cut, and the small files around it are grouped", async () => {
  const lines = upTo(200_000).map((i) => `line ${i} "é`);
  const small = Object.fromEntries(upTo(100).map((i) => [`small${100 + i}`, `${i}`]));
  const folder = scratch({ large: lines.join("\r\n"), ...small });
  const { pieces, elements } = await readInPieces(readLines(folder, { keyed: true }));
  expect(elements).toEqual([
    ...lines.map((line, i) => [`large:${i + 1}`, line]),
    ...Object.entries(small).map(([name, line]) => [`${name}:1`, line]),
  ]);
  expect(pieces).toBeGreaterThan(27);
  expect(pieces).toBeLessThan(40);
});

test("a quote that is never closed is reported with its line, in whichever piece it opens", async () => {
  const rows = upTo(60_000).map((id) => id === 45_000 ? `${id},"open` : `${id},${"x".repeat(40)}`);
  const folder = scratch({ "t.csv": ["id,text", '0,"a\r\nb"', ...rows, ""].join("\r\n") });
  await expect(readCsv(join(folder, "t.csv")).collect())
    .rejects.toThrow("t.csv:45004: a quote opens here and is never closed");
});
