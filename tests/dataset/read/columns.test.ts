import { expect, spyOn, test } from "bun:test";
import { Buffer } from "node:buffer";
import { tableFromIPC, Vector } from "apache-arrow";
import fc from "fast-check";
import { layoutOf } from "../../../src/dataset/read/columns/layout.ts";
import { RowDecoder } from "../../../src/dataset/read/columns/row_decoder.ts";
import { ScalarRows } from "../../../src/dataset/read/columns/scalar_rows.ts";
import { exampleAt } from "../../../src/dataset/read/columns/values.ts";
import { exportExamples } from "../../../src/dataset/read/export.ts";
import { datasetDecoder } from "../../../src/dataset/read/shard.ts";
import { specOf } from "../../../src/features/feature.ts";
import { FeatureError } from "../../../src/features/leaf.ts";
import {
  decodeImage,
  features as f,
  openDataset,
  readDataset,
  resizeImage,
} from "../../../src/mod.ts";
import { upTo } from "../../support/datasets.ts";
import { featureTrees, storableTrees } from "../../support/feature_trees.ts";
import { writeDataset } from "../../support/reading.ts";
import { encodeAll, SEEDED } from "../../support/records.ts";
import { scalarTables } from "../../support/scalar_tables.ts";
import { scratchFolders } from "../../support/scratch.ts";

const scratch = scratchFolders();
const open = async (tree, examples) =>
  openDataset(await writeDataset(scratch(), tree, { train: [examples] }));
const first = async (items) => (await Array.fromAsync(items))[0];

/** A value of a layout as nested arrays, with strings as their bytes. */
function nested(value, layout) {
  if (layout.kind === "dict") {
    return layout.fields.map(([name, field]) => nested((value.toJSON?.() ?? value)[name], field));
  }
  if (layout.kind === "list") return Array.from(value, (item) => nested(item, layout.item));
  const element = (one) => {
    if (one instanceof Vector) return Array.from(one, element);
    if (typeof one === "string" || one instanceof Uint8Array) {
      return Buffer.from(one).toString("hex");
    }
    if (layout.dtype === "bool" || layout.spec.kind === "classLabel") return Number(one);
    return typeof one === "object" ? [one.re, one.im] : one;
  };
  if (value === null) return null;
  if (layout.shape.length === 0 || value instanceof Vector) return element(value);
  let at = 0;
  const nest = ([size, ...rest]) =>
    size === undefined ? element(value.data[at++]) : upTo(size).map(() => nest(rest));
  return nest(value.shape);
}

test("any features read the same as examples, by index and from an Arrow stream", async () => {
  await fc.assert(
    fc.asyncProperty(storableTrees, async ({ tree, examples, expected }) => {
      const dataset = await open(tree, [...examples, ...examples]);
      const reader = dataset.read();
      const direct = await Promise.all(upTo(reader.numExamples).map((i) => reader.get(i)));
      expect(await Array.fromAsync(reader)).toEqual([...expected, ...expected]);
      expect(direct).toEqual([...expected, ...expected]);
      const { chunks } = exportExamples(dataset, { format: "arrow", batchSize: 2 });
      const table = tableFromIPC(Buffer.concat(await Array.fromAsync(chunks)));
      const { layout } = reader;
      const columns = layout.fields.map(([name, field]) =>
        Array.from(table.getChild(name), (one) => nested(one, field))
      );
      expect(columns).toEqual(
        layout.fields.map(([name, field]) => direct.map((one) => nested(one[name], field))),
      );
    }),
    { ...SEEDED, numRuns: 250 },
  );
});

function outcome(read) {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof FeatureError)) throw error;
    return "refused";
  }
}
const flips = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 12, maxLength: 12 });

test("valid and damaged rows of scalars decode as with the general decoder", async () => {
  using fastPath = spyOn(ScalarRows.prototype, "add");
  await fc.assert(
    fc.asyncProperty(scalarTables, flips, async ({ tree, rows }, flips) => {
      const layout = layoutOf(specOf(tree));
      const [plain, decoder] = [datasetDecoder(specOf(tree)), new RowDecoder(layout)];
      const inColumns = (records) => {
        // The last rows exceed this capacity.
        decoder.start(15);
        for (const record of records) decoder.add(record);
        return upTo(records.length).map(exampleAt(layout, decoder.finish()));
      };
      const intact = await encodeAll(tree, rows);
      expect(inColumns(intact)).toEqual(intact.map((record) => plain.decode(record)));
      for (const [i, [at, byte]] of flips.entries()) {
        const records = [intact[0], intact[i].with(at % intact[i].length, byte), intact[1]];
        expect(outcome(() => inColumns(records)))
          .toEqual(outcome(() => records.map((record) => plain.decode(record))));
      }
    }),
    { ...SEEDED, numRuns: 1000 },
  );
  expect(fastPath.mock.results.filter(({ value }) => value).length).toBeGreaterThan(5000);
});

test("columns and the general decoder agree on damaged records: the same values, or both refuse", async () => {
  await fc.assert(
    fc.asyncProperty(featureTrees, flips, async ({ tree, examples }, flips) => {
      const [intact] = await encodeAll(tree, examples);
      const layout = layoutOf(specOf(tree));
      const [plain, decoder] = [datasetDecoder(specOf(tree)), new RowDecoder(layout)];
      for (const [at, byte] of flips) {
        const record = intact.slice();
        record[at % record.length] = byte;
        const inColumns = () => {
          decoder.start(1);
          decoder.add(record);
          return exampleAt(layout, decoder.finish())(0);
        };
        expect(outcome(inColumns)).toEqual(outcome(() => plain.decode(record)));
      }
    }),
    { ...SEEDED, numRuns: 300 },
  );
});

const pixels = (height, width, channels, from = 0) => ({
  data: new Uint8Array(height * width * channels).map((_, i) => from + 7 * i),
  shape: [height, width, channels],
});
const TREE = {
  id: f.scalar("int64"),
  flag: f.scalar("bool"),
  label: f.classLabel({ names: ["a", "b"] }),
  text: f.text(),
  maybe: f.nullable(f.scalar("float32")),
  pair: f.sequence(f.tensor({ shape: [2], dtype: "int16" }), { length: 2 }),
  tokens: f.tensor({ shape: [null], dtype: "int32" }),
  photo: f.image(),
  mask: f.labeledImage({ shape: [2, 2, 1], numClasses: 256 }),
  objects: f.sequence({ box: f.bbox(), kind: f.text() }),
  steps: f.dataset({ reward: f.scalar("float64") }),
};
const EXAMPLES = upTo(5).map((i) => ({
  id: 2n ** 60n + BigInt(i),
  flag: i === 1,
  label: i % 2,
  text: ["", "ä", "plain", "\ufeffmark", "😀"][i],
  maybe: i === 0 ? null : i,
  pair: [[i, -1], [2, 3]],
  tokens: upTo(i),
  photo: pixels(3 + i, 4, 3),
  mask: pixels(2, 2, 1, i),
  objects: upTo(i).map(() => ({ box: [0, 0, 0.5, 1], kind: "k" })),
  steps: upTo(i).map((reward) => ({ reward })),
}));
const dataset = await open(TREE, EXAMPLES);

test("a batch stacks numbers of one shape, and lists all other values", async () => {
  const box = { data: Float32Array.of(0, 0, 0.5, 1), shape: [4] };
  expect(await first(dataset.read().batches(2))).toEqual({
    id: BigInt64Array.of(2n ** 60n, 2n ** 60n + 1n),
    flag: Uint8Array.of(0, 1),
    label: Int32Array.of(0, 1),
    text: ["", "ä"],
    maybe: [null, 1],
    pair: { data: Int16Array.of(0, -1, 2, 3, 1, -1, 2, 3), shape: [2, 2, 2] },
    tokens: [{ data: Int32Array.of(), shape: [0] }, { data: Int32Array.of(0), shape: [1] }],
    photo: [pixels(3, 4, 3), pixels(4, 4, 3)],
    mask: { data: Uint8Array.of(0, 7, 14, 21, 1, 8, 15, 22), shape: [2, 2, 2, 1] },
    objects: { box: [[], [box]], kind: [[], ["k"]] },
    steps: [[], [{ reward: 0 }]],
  });
});

test("the last batch is short or dropped, and each array has its own buffer", async () => {
  const reader = dataset.read({ columns: ["label", "text"] });
  const batches = await Array.fromAsync(reader.batches(2));
  expect(batches.map(({ label }) => label.buffer.byteLength)).toEqual([8, 8, 4]);
  expect(batches.flatMap(({ text }) => text)).toEqual(EXAMPLES.map(({ text }) => text));
  expect(await Array.fromAsync(reader.batches(2, { dropRemainder: true }))).toEqual(
    batches.slice(0, 2),
  );
  expect(() => reader.batches()).toThrow("The size of a batch must be a whole number");
});

test("Arrow has the types of the features, and the names of labels", async () => {
  const { schema } = await first(dataset.read().arrow());
  expect(
    schema.fields.map(({ name, type, nullable }) => `${name}${nullable ? "?" : ""} ${type}`).sort(),
  ).toEqual([
    "flag Bool",
    "id Int64",
    "label Int64",
    "mask FixedSizeList[2]<FixedSizeList[2]<FixedSizeList[1]<Uint8>>>",
    "maybe? Float32",
    "objects Struct<{box:List<FixedSizeList[4]<Float32>>, kind:List<Utf8>}>",
    "pair FixedSizeList[2]<FixedSizeList[2]<Int16>>",
    "photo List<List<FixedSizeList[3]<Uint8>>>",
    "steps List<Struct<{reward:Float64}>>",
    "text? Utf8",
    "tokens List<Int32>",
  ]);
  expect(schema.fields.find(({ name }) => name === "label").metadata.get("shardline:names")).toBe(
    '["a","b"]',
  );
});

test("text that is not UTF-8 reads as bytes, and Arrow refuses it by name", async () => {
  const halves = [[0xc3], [0xa4]].map((bytes) => Uint8Array.from(bytes));
  const broken = await open(
    { text: f.text() },
    await encodeAll({ text: f.scalar("string") }, halves.map((text) => ({ text }))),
  );
  expect((await first(broken.read().batches(2))).text).toEqual(halves);
  await expect(first(broken.read().arrow())).rejects.toThrow('"text" as Arrow text');
});

test("columns come in the order asked for, and others are not decoded", async () => {
  const chosen = await dataset.read({ columns: ["text", "objects/kind", "id"] }).get(1);
  expect(Object.entries(chosen)).toEqual([["text", "ä"], ["objects", { kind: ["k"] }], [
    "id",
    2n ** 60n + 1n,
  ]]);
  expect(() => dataset.read({ columns: ["lable"] })).toThrow('Did you mean "label"?');
  expect(() => dataset.read({ columns: "label" })).toThrow("columns must be a list of names");

  const [record] = await encodeAll({ n: f.scalar("int32"), photo: f.text() }, [{
    n: 4,
    photo: "no image",
  }]);
  const bad = await open({ n: f.scalar("int32"), photo: f.image() }, [record]);
  await expect(first(bad.read())).rejects.toThrow(
    /feature "photo" of record 1 in \S+00000-of-00001/,
  );
  expect(await first(bad.read({ columns: ["n"] }))).toEqual({ n: 4 });
  expect(await first(bad.read().records())).toEqual(record);
});

test("images stay encoded or are resized, and masks get no new values", async () => {
  const columns = ["photo", "mask"];
  const readers = (
    options,
  ) => [dataset.read({ ...options, workers: 1 }), readDataset(dataset.directory, options)];
  for (const reader of readers({ columns, images: "encoded" })) {
    expect(await Array.fromAsync(reader, ({ photo }) => decodeImage(photo))).toEqual(
      EXAMPLES.map(({ photo }) => photo),
    );
  }
  for (const resize of [{ height: 5, width: 3 }, { width: 8, method: "bicubic" }]) {
    for (const reader of readers({ columns, resize })) {
      expect(await Array.fromAsync(reader)).toEqual(EXAMPLES.map(({ photo, mask }) => ({
        photo: resizeImage(photo, resize),
        mask: resizeImage(mask, { ...resize, method: "nearest" }),
      })));
    }
  }
  expect((await first(dataset.read({ resize: { height: 6, width: 2 } }).batches(4))).photo.shape)
    .toEqual([4, 6, 2, 3]);
  expect(() => dataset.read({ images: "encoded", resize: { width: 2 } })).toThrow(
    "cannot be resized",
  );
  expect(() => dataset.read({ resize: { width: 1e5, height: 1e5 } })).toThrow("pixels");
});
