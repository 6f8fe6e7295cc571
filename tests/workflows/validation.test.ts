import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Buffer } from "node:buffer";
import fc from "fast-check";
import { ShardlineError } from "../../src/platform/errors.ts";
import { statisticsCard } from "../../src/serve/viewer/statistics_card.ts";
import { toHandle } from "../../src/storage/file_handle.ts";
import { findAnomalies } from "../../src/workflows/schema/anomalies.ts";
import { readSchema } from "../../src/workflows/schema/schema.ts";
import { inferSchema } from "../../src/workflows/schema/schema_gen.ts";
import { StatisticsArtifact } from "../../src/workflows/statistics/artifact.ts";
import { formatStatistics } from "../../src/workflows/statistics/format.ts";
import { SEEDED } from "../support/records.ts";
import { scratchFolders, writeFiles } from "../support/scratch.ts";
import { csvOf, edit, finishFlow, jsonAt, runFlow, workflowSource } from "../support/workflows.ts";

const scratch = scratchFolders();
const row = (i) => ({
  id: `user ${i}`,
  age: 20 + i % 40,
  city: ["Oslo", "Lima"][i % 2],
  note: i % 5 ? "x" : "",
  ratio: i % 7 / 2,
});
const FLOW = workflowSource(
  'const statistics = statisticsGen({ examples: csvExampleGen({ inputBase: "in" }) });',
  'exampleValidator({ statistics, schema: schemaGen({ statistics, file: "schema.json" }), failRun: true })',
);
const tables = (change, inTrain = (one) => one) => ({
  "in/train.csv": csvOf(1000, (i) => inTrain(row(i))),
  "in/eval.csv": csvOf(500, (i) => inTrain({ ...row(i + 1000), ...change(i) })),
});

async function statisticsOf(files) {
  const folder = scratch({ "flow.ts": FLOW, ...files });
  await runFlow(folder);
  return jsonAt(folder, "statistics_gen/statistics.json");
}

const baseline = await statisticsOf(tables(() => ({})));
const schema = inferSchema(baseline);
const messages = (statistics, features = {}, more = {}) =>
  findAnomalies(statistics, { ...schema, features: { ...schema.features, ...features }, ...more })
    .map(({ message }) => message);

test("the inferred schema lists allowed values only for text that repeats, and its own data passes", () => {
  expect(schema.features).toEqual({
    id: { type: "text", isList: false, minPresence: 1, maxDrift: 0.1 },
    age: { type: "integer", isList: false, minPresence: 1, maxDrift: 0.1 },
    city: { type: "text", isList: false, minPresence: 1, values: ["Lima", "Oslo"], maxDrift: 0.1 },
    note: { type: "text", isList: false, minPresence: 0.4, values: ["x"], maxDrift: 0.1 },
    ratio: { type: "float", isList: false, minPresence: 1, maxDrift: 0.1 },
  });
  expect(messages(baseline, { id: {} })).toEqual([]);
});

test("each anomaly has a clear message", async () => {
  const statistics = await statisticsOf(tables(
    (i) => ({
      age: i === 3 ? "n/a" : 30,
      city: i < 2 ? "Pune" : i < 5 ? "" : "Oslo",
      ratio: 2 + i % 7 / 2,
    }),
    ({ note, ...rest }) => ({ ...rest, notes: note }),
  ));
  expect(messages(statistics, { id: {} })).toEqual([
    'The feature "age" holds text, such as "n/a", but the schema expects integers.',
    'In "eval", the feature "city" is missing in 3 of 500 examples, but the schema expects it in all.',
    'In "eval", the feature "city" has 1 value that the schema does not list: "Pune" (2 times).',
    'The feature "city" drifts: it is "Lima" in 50% of the values of "train", but in 0% of those of "eval".',
    'The feature "note" is in the schema, but not in the examples. Did you mean "notes"?',
    'The feature "ratio" drifts: it is at most 3 in 100% of the values of "train", but in 43% of those of "eval".',
    'The feature "notes" is in the examples, but not in the schema.',
  ]);
  const lenient = {
    id: {},
    age: {},
    city: { minPresence: 0.99, values: ["Lima", "Oslo"], maxUnseen: 0.01, maxDrift: 0.6 },
    note: { minPresence: 0 },
    ratio: {},
  };
  expect(messages(statistics, lenient, { allowOtherFeatures: true })).toEqual([]);
});

test("hand-written rules are checked", () => {
  expect(
    messages(baseline, {
      id: { values: ["user 1"], maxUnseen: 0.9995 },
      age: { type: "float", min: 21, max: 59 },
      ratio: { isList: true },
    }),
  ).toEqual([
    'In "eval", the feature "age" goes down to 20, but the schema expects at least 21.',
    'In "train", the feature "age" goes down to 20, but the schema expects at least 21.',
    'In "eval", the feature "id" has 500 values that the schema does not list: "user 1000" (1 time), "user 1001" (1 time), "user 1002" (1 time), "user 1003" (1 time), "user 1004" (1 time) and more.',
    'The feature "ratio" holds one value per example, but the schema expects a list.',
  ]);
});

test("a difference that chance explains is not drift", async () => {
  const few = await statisticsOf({
    ...tables(() => ({})),
    "in/eval.csv": csvOf(5, (i) => row(2 * i + 200)),
  });
  expect(messages(few)).toEqual([]);
});

test("a schema file is inferred once, and from then on decides whether the run fails", async () => {
  const same = (i) => ({ id: row(i).id });
  const folder = scratch({ "flow.ts": FLOW, ...tables(same) });
  expect((await finishFlow(folder)).stderr).toContain("Wrote schema.json");
  const inferred = readFileSync(join(folder, "schema.json"), "utf8");
  writeFiles(folder, tables(same, (one) => ({ ...one, city: one.age > 58 ? "Pune" : one.city })));
  const failed = await runFlow(folder);
  expect([failed.status, readFileSync(join(folder, "schema.json"), "utf8")]).toEqual([1, inferred]);
  expect(failed.stderr).toContain(
    'Component "example_validator" failed. Found 2 anomalies:\n  In "eval"',
  );
  expect(jsonAt(folder, "example_validator/anomalies.json").anomalies[1]).toMatchObject({
    kind: "unseenValue",
    feature: "city",
    split: "train",
  });
  edit(folder, "schema.json", '"Lima"', '"Lima", "Pune"');
  expect((await finishFlow(folder)).made).toEqual(["schema_gen", "example_validator"]);
});

const read = (contents) => readSchema(toHandle(join(scratch({ "s.json": contents }), "s.json")));
const withRules = (rules) => `{ "formatVersion": 1, "features": { "a": ${rules} } }`;

test.each([
  [withRules('{ "minPresense": 1 }'), 'Did you mean "minPresence"?'],
  [
    withRules('{ "minPresence": 80 }'),
    'minPresence of the feature "a" must be a number from 0 to 1, but is 80',
  ],
  [withRules('{ "type": "int" }'), 'type of the feature "a" must be one of "integer"'],
  [withRules('{ "values": [null] }'), 'each of values of the feature "a" must be text'],
  [withRules("[]"), 'the feature "a" must be an object'],
  [withRules("{},"), "it is not JSON"],
  ['{ "features": {} }', 'it lacks "formatVersion": 1'],
  ['{ "formatVersion": 1 }', 'it lacks "features"'],
])("the schema %s is refused", async (text, message) => {
  await expect(read(text)).rejects.toThrow(message);
});

test("a schema is read as Windows saves it, and a damaged one is refused or still valid", async () => {
  const text = JSON.stringify(schema, null, 1);
  expect(await read(Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le"))).toEqual(
    schema,
  );
  await fc.assert(
    fc.asyncProperty(
      fc.nat(text.length),
      fc.nat(20),
      fc.constantFrom("", "0", '"', "null", "{}"),
      async (at, length, put) => {
        const found = await read(text.slice(0, at) + put + text.slice(at + length)).catch((error) =>
          error
        );
        if (found instanceof Error) expect(found).toBeInstanceOf(ShardlineError);
        else expect(findAnomalies(baseline, found)).toBeArray();
      },
    ),
    SEEDED,
  );
});

function readEdited(change) {
  const json = structuredClone(baseline);
  change(json);
  return new StatisticsArtifact(scratch({ "statistics.json": JSON.stringify(json) })).statistics();
}

test.each([
  ['"splits" of the statistics is missing or wrong', (json) => json.splits = {}],
  ['"features" of the split "eval" is', ({ splits }) => delete splits.eval.features],
  ['the feature "age" in "eval" is missing', ({ splits }) => delete splits.eval.features.age],
  ['"distinct" of the feature "id"', ({ splits }) => delete splits.eval.features.id.distinct],
  [
    'different bins for "age"',
    ({ splits }) => splits.eval.features.age.numbers.histogram.edges[0]--,
  ],
])("edited statistics are refused: %s", async (message, change) => {
  await expect(readEdited(change)).rejects.toThrow(message);
});

test("statistics with any part replaced are refused, or can still be used", async () => {
  const replace = (part, [pick, ...picks], put) => {
    const names = Object.keys(part);
    const name = names[pick % names.length];
    if (picks.length > 0 && typeof part[name] === "object") replace(part[name], picks, put);
    else part[name] = put;
  };
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.nat(), { minLength: 1, maxLength: 7 }),
      fc.constantFrom(undefined, null, 0, -1, "x", [], {}),
      async (picks, put) => {
        const found = await readEdited(({ splits }) => replace(splits, picks, put))
          .catch((error) => error);
        if (found instanceof Error) return expect(found).toBeInstanceOf(ShardlineError);
        expect(findAnomalies(found, inferSchema(found))).toBeArray();
        expect(formatStatistics(found)).toContain("Features");
        for (const feature of Object.keys(schema.features)) {
          const splits = Object.entries(found.splits).map(([name, { numExamples, features }]) => (
            { name, kind: "series-0", numExamples, feature: features[feature] }
          ));
          expect(String(statisticsCard(feature, splits))).toContain(feature);
        }
      },
    ),
    SEEDED,
  );
});
