import { expect, test } from "bun:test";
import { Buffer } from "node:buffer";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { LongStringDecoder } from "../../src/formats/json/long_strings.ts";
import { readJsonl } from "../../src/mod.ts";
import { RUNTIMES, succeed } from "../support/command.ts";
import { datasetSource, examplesIn, upTo } from "../support/datasets.ts";
import { readSkipping } from "../support/outcomes.ts";
import { SEEDED } from "../support/records.ts";
import { scratchFolders } from "../support/scratch.ts";

const scratch = scratchFolders();
const LONG = "x".repeat(300);

function outcomeOf(parse) {
  try {
    return parse();
  } catch (error) {
    return `failed: ${error.message}`;
  }
}

/** What each line gives, and how many characters the runtime's parser saw. */
function parseLines(lines) {
  const decoder = new LongStringDecoder(0x0a, JSON.parse);
  const found = { values: [], parsed: 0 };
  for (const line of decoder.decode(Buffer.from(lines.map((line) => `${line}\n`).join("")))) {
    found.parsed += line.length;
    found.values.push(outcomeOf(() => decoder.parse(line.slice(0, -1))));
  }
  return found;
}

const PIECES = [
  ...[LONG, "é", "東", "😀", "\ufeff", " ", "00", ":"],
  ...String.raw`\" \\ \/ \b \f \n \r \t \u00e9 \u6771 \uD83D\ude00 \u0000 \u000000`.split(" "),
];
const ODD_PIECES = [...String.raw`\ud83d \ude00 \u12 \u+123 \x \ "`.split(" "), "\t"];

function jsonOf(pieces) {
  const string = fc.array(fc.constantFrom(...pieces), { maxLength: 6 })
    .map((parts) => `"${parts.join("")}"`);
  const name = fc.oneof(string, fc.constantFrom('"a"', '"__proto__"'));
  return fc.letrec((tie) => ({
    value: fc.oneof(
      { depthSize: "small" },
      string,
      fc.constantFrom("1.5", "null", `"${LONG}"`),
      fc.array(tie("value"), { maxLength: 4 }).map((items) => `[${items.join(",\t")}]`),
      fc.array(fc.tuple(name, tie("value")), { maxLength: 4 })
        .map((pairs) => `{${pairs.map((pair) => pair.join(" : "))}}`),
    ),
  })).value;
}

test("a valid or damaged line gives the same result as the runtime's parser", () => {
  const damaged = fc.tuple(jsonOf([...PIECES, ...ODD_PIECES]), fc.nat(900), fc.nat(2))
    .map(([line, at, count]) => [...line].toSpliced(at, count).join(""));
  fc.assert(
    fc.property(fc.array(fc.oneof(jsonOf(PIECES), damaged)), (lines) => {
      expect(JSON.stringify(parseLines(lines).values))
        .toBe(JSON.stringify(lines.map((line) => outcomeOf(() => JSON.parse(line)))));
    }),
    { ...SEEDED, numRuns: 500 },
  );
});

test("long strings do not reach the parser, however many a line has", () => {
  const texts = upTo(130).map((n) => `${n}${LONG}`);
  const { values, parsed } = parseLines([JSON.stringify(texts)]);
  expect(values).toEqual([texts]);
  expect(parsed).toBeLessThan(40 * LONG.length);
});

test("among long lines, a bad one is reported, and big integers and bare words still parse", async () => {
  const file = join(scratch(), "a.jsonl");
  const rest = ["1", "9007199254740993", "NaN", "oops", "2"];
  writeFileSync(file, rest.map((value) => `["${LONG}", ${value}]\r\n\r\n`).join(""));
  const { elements, rejected } = await readSkipping(readJsonl(file));
  expect(elements).toEqual([1, 9007199254740993n, NaN, 2].map((value) => [LONG, value]));
  expect(rejected).toEqual([expect.stringContaining("a.jsonl:7: the line is not one JSON value")]);
});

test.each(RUNTIMES)(
  "under %s, a long string is stored as the last step left it",
  async (runtime) => {
    const textOf = (n) => `${String(n).padStart(4)} é"\n${LONG}`;
    const folder = scratch({
      "a.jsonl": upTo(3000).map((n) => JSON.stringify({ n, text: textOf(n) })).join("\n"),
      "sample.ts": datasetSource(
        `const rows = () => readJsonl(assets.join("a.jsonl"));
      return {
        kept: rows().map((row) => [row.n, row]),
        changed: rows().map((row) => [row.n, { ...row, text: row.text.toUpperCase() }]),
        late: rows().batch(7).flatMap((all) => all.map((row) => [row.n, row])),
      };`,
        { features: "{ n: features.scalar('int32'), text: features.text() }" },
      ),
    });
    await succeed(runtime, folder, ["build", "sample.ts"]);
    for (const split of ["kept", "changed", "late"]) {
      const examples = (await examplesIn(folder, split)).sort((a, b) => a.n - b.n);
      expect(examples.map(({ text }) => text))
        .toEqual(upTo(3000).map((n) => split === "changed" ? textOf(n).toUpperCase() : textOf(n)));
    }
  },
);
