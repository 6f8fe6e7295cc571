import { expect, test } from "bun:test";
import { features } from "../../src/mod.ts";
import { encodeAll, roundTrip } from "../support/records.ts";

const { classLabel, image, scalar, tensor, text } = features;
const matrix = tensor({ shape: [2, 2], dtype: "int32" });

test.each([
  ["expected a string, but found 7", text(), 7],
  ["expected a string, but found null", text(), null],
  ["half of a surrogate pair", text(), "a\ud800"],
  ['expected an integer (int32), but found the string "7"', scalar("int32"), "7"],
  ["expected an integer (int32), but found 1.5", scalar("int32"), 1.5],
  ["expected an integer (int64), but found NaN", scalar("int64"), NaN],
  ["256 is beyond the range of uint8, 0 to 255", scalar("uint8"), 256],
  ["-1 is beyond the range of uint64", scalar("uint64"), -1n],
  ["beyond the range of int64", scalar("int64"), 2n ** 63n],
  ["may have lost digits. Use a bigint", scalar("int64"), 2 ** 53],
  ["1e+39 is beyond the range of float32", scalar("float32"), 1e39],
  [
    "0.1 would be rounded to float32",
    tensor({ shape: [], dtype: "float64", encoding: "none" }),
    0.1,
  ],
  ['expected true or false, but found the string "no"', scalar("bool"), "no"],
  ["expected 2 items in dimension 1 of shape [2, 2], but found an array of 1 item", matrix, [
    [1, 2],
    [3],
  ]],
  ["expected shape [2, 2], but found [4, 1]", matrix, { data: [1, 2, 3, 4], shape: [4, 1] }],
  ["3 values cannot have shape [2, 2]", matrix, Int32Array.of(1, 2, 3)],
  ["300 is beyond the range of uint8", tensor({ shape: [1], dtype: "uint8", encoding: "bytes" }), [
    300,
  ]],
  ['"dgo" is not one of "dog", "cat"', classLabel({ names: ["dog", "cat"] }), "dgo"],
  ["expected a number from 0 to 2, but found 3", classLabel({ numClasses: 3 }), 3],
])("a value that does not match its feature is refused: %s", async (message, feature, value) => {
  await expect(roundTrip(feature, value)).rejects.toThrow(message);
});

test("a missing or unknown field is reported", async () => {
  const tree = { outer: { a: text() } };
  const failure = (example) =>
    encodeAll(tree, [example]).catch(({ feature, message }) => [feature, message]);
  expect(await failure({ outer: {} })).toEqual(["outer/a", "the value is missing"]);
  expect(await failure({ outer: { a: "", b: "" } })).toEqual(["outer", '"b" is not one of "a"']);
  expect(await failure("text")).toEqual([
    "",
    'expected an object with "outer", but found the string "text"',
  ]);
});

test("an example beyond the limit is refused", async () => {
  const encoding = encodeAll({ x: scalar("string") }, [{ x: new Uint8Array(5000) }], 4096);
  await expect(encoding).rejects.toThrow("the limit for one example is 4 KiB");
});

test.each([
  ['the dtype is the string "int"', () => scalar("int")],
  [
    "only one dimension may vary",
    () => tensor({ shape: [null, null], dtype: "int32", encoding: "none" }),
  ],
  ["with null for one that varies, but is [-1]", () => tensor({ shape: [-1], dtype: "int32" })],
  ['features.classLabel has no option "num_classes"', () => classLabel({ num_classes: 2 })],
  ['the name "a" is there twice', () => classLabel({ names: ["a", "a"] })],
  ["one line of text with no space around it", () => classLabel({ names: ["a\nb"] })],
  ["one line of text with no space around it", () => classLabel({ names: ["a "] })],
  ["1 or 3 channels", () => image({ shape: [8, 8, 4], encodingFormat: "jpeg" })],
  ['both stored as "a/b"', () => encodeAll({ "a/b": text(), a: { b: text() } }, [])],
  [
    'Feature "a" must be a feature, such as features.text(), but is a function',
    () => encodeAll({ a: text }, []),
  ],
])("an invalid feature is refused: %s", (message, declare) => {
  expect(declare).toThrow(message);
});
