import { expect, test } from "bun:test";
import { Encoder } from "../../src/features/encoder.ts";
import { specOf } from "../../src/features/feature.ts";
import { features } from "../../src/mod.ts";
import { Arena } from "../../src/platform/wasm/arena.ts";
import { ByteWriter } from "../../src/platform/wasm/byte_writer.ts";
import { decode, encodeAll, roundTrip } from "../support/records.ts";

const { bbox, classLabel, dataset, image, nullable, scalar, sequence, tensor, text } = features;
const int = scalar("int32");

test("a list of dictionaries may be given by rows or by columns, and a dataset reads as rows", async () => {
  const item = { n: int, inner: { word: text() } };
  const rows = [{ n: 1, inner: { word: "a" } }, { n: 2, inner: { word: "b" } }];
  const columns = { n: [1, 2], inner: { word: ["a", "b"] } };
  for (const value of [rows, columns, { ...columns, n: Int8Array.of(1, 2) }]) {
    expect(await roundTrip(sequence(item), value)).toEqual(columns);
    expect(await roundTrip(dataset(item), value)).toEqual(rows);
  }
  expect(await roundTrip(dataset(item), rows.values())).toEqual(rows);
});

test("a sequence of tensors or of frames may be given stacked", async () => {
  const data = Uint8Array.of(1, 2, 3, 4);
  const halves = (shape) => [data.slice(0, 2), data.slice(2)].map((data) => ({ data, shape }));
  const pairs = sequence(tensor({ shape: [2], dtype: "uint8" }));
  expect(await roundTrip(pairs, { data, shape: [2, 2] })).toEqual(halves([2]));
  const clip = features.video({ shape: [null, 1, 2, 1] });
  expect(await roundTrip(clip, { data, shape: [2, 1, 2, 1] })).toEqual(halves([1, 2, 1]));
});

test("an empty list of images, and an empty first list of labels, keep their lengths", async () => {
  expect(await roundTrip(sequence(image()), [])).toEqual([]);
  const labels = sequence(sequence(classLabel({ names: ["a", "b"] })));
  expect(await roundTrip(labels, [[], ["b", "a"], []])).toEqual([[], [1, 0], []]);
});

test("an example that failed halfway leaves nothing in the next", async () => {
  const tree = { a: sequence(sequence(int)), b: sequence(text()) };
  const encoder = new Encoder(specOf(tree));
  await Arena.borrow((arena) => {
    const out = new ByteWriter(arena, 1000);
    expect(() => encoder.take({ a: [[1], [2]], b: 3 })).toThrow("expected a list");
    encoder.take({ a: [[4]], b: [5] });
    expect(() => encoder.write(out)).toThrow("expected a string");
    out.at = 0;
    encoder.take({ a: [[6]], b: [] });
    encoder.write(out);
    expect(decode(tree, arena.window(0, out.at))).toEqual({ a: [[6]], b: [] });
  });
});

test("translations are sorted by code point, as Python sorts them", async () => {
  const given = { zh: ["\u{20000}", "\uff21"], de: "Katze" };
  const sorted = { language: ["de", "zh", "zh"], translation: ["Katze", "\uff21", "\u{20000}"] };
  for (const value of [given, sorted]) {
    expect(await roundTrip(features.translationVariableLanguages(), value)).toEqual(sorted);
  }
});

test.each([
  ["REL_YXYX", [0.25, 0.5, 0.75, 0.625]],
  ["XYXY", [0.5, 0.25, 0.625, 0.75]],
  ["XYWH", [0.5, 0.25, 0.125, 0.5]],
])("a box with named edges is stored in the order %s", async (format, numbers) => {
  const box = { ymin: 0.25, xmin: 0.5, ymax: 0.75, xmax: 0.625 };
  expect([...(await roundTrip(bbox({ format }), box)).data]).toEqual(numbers);
});

test.each([
  ['expected a list, but found the string "abc"', sequence(text()), "abc"],
  ["expected 2 items, but found 1", sequence(int, { length: 2 }), [1]],
  ['"a" has 1 item, but "b" has 2', sequence({ a: int, b: int }), { a: [1], b: [1, 2] }],
  ['in "b": expected a list, but found 2', sequence({ a: int, b: int }), { a: [1], b: 2 }],
  ["the value is missing", sequence({ a: int, b: int }), { a: [1] }],
  ["at [2][1], expected an integer", sequence(sequence(int)), [[1], [], [2, "x"]]],
  ["at [1], expected a string, but found null", sequence(text()), ["a", null]],
  ["already collected", dataset(int), (async function* () {})()],
  ["expected a list of frames, but found a file", features.video(), "clip.mp4"],
  ["box [10, 20, 30, 40] must lie between 0 and 1", bbox(), [10, 20, 30, 40]],
  ["ends before it starts", bbox(), [0.5, 0, 0.25, 1]],
  ["must be four finite numbers", bbox(), [0, 0, NaN, 1]],
  ["expected { ymin, xmin, ymax, xmax }", bbox(), { x: 0, y: 0, width: 1, height: 1 }],
  ['"it" is not one of "de"', features.translationVariableLanguages({ languages: ["de"] }), {
    it: "gatto",
  }],
])("a value that does not match its feature is refused: %s", async (message, feature, value) => {
  await expect(roundTrip(feature, value)).rejects.toThrow(message);
});

test.each([
  ["its items could not be told apart", () => sequence(tensor({ shape: [null], dtype: "int8" }))],
  ['"a" is optional', () => sequence({ a: features.optional(int) })],
  ["Use nullable", () => features.optional(scalar("float64"))],
  ["it takes text(), scalar() or classLabel()", () => nullable(nullable(int))],
  ["length is a whole number above 0", () => sequence(int, { length: -1 })],
  ["What features.sequence takes must be an object", () => sequence("int32")],
  ["languages lists each once", () => features.translation({ languages: ["de", "de"] })],
  [
    'both stored as "a/shape"',
    () => encodeAll({ a: tensor({ shape: [null, null], dtype: "int8" }), "a/shape": int }, []),
  ],
])("an invalid feature is refused: %s", (message, declare) => {
  expect(declare).toThrow(message);
});

test("lengths that disagree with the values are reported", async () => {
  const list = tensor({ shape: [null], dtype: "int32" });
  const [record] = await encodeAll(
    { a: { ragged_flat_values: list, ragged_row_lengths_0: list } },
    [
      { a: { ragged_flat_values: [1, 2], ragged_row_lengths_0: [1, 2] } },
    ],
  );
  expect(() => decode({ a: sequence(sequence(int)) }, record)).toThrow(
    "expected 3 items, but the record holds 2",
  );
});
