// Random feature trees. A case is a feature, values to give it, and `back`, which works out what a
// value must read back as. `columns` are the dictionaries into which a sequence pushes its lists.

import fc from "fast-check";
import { specOf } from "../../src/features/feature.ts";
import { leavesOf } from "../../src/features/spec.ts";
import { ARRAYS } from "../../src/features/dtype.ts";
import { features } from "../../src/mod.ts";

const between = (min, max) => fc.integer({ min, max });
const listOf = (items, length) => fc.array(items, { minLength: length, maxLength: length });
const mapValues = (object, map) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, map(value, name)]));

// The lengths lie around the points where a varint gains a byte.
const texts = fc.oneof(
  { weight: 4, arbitrary: fc.string({ unit: "binary" }) },
  fc.tuple(
    fc.constantFrom("a", "é", "東", "😀"),
    fc.oneof(between(25, 135), between(5400, 5470), between(16350, 16390)),
  ).map(([unit, count]) => unit.repeat(count)),
);
const ELEMENTS = {
  bool: fc.boolean(),
  int8: between(-128, 127),
  int16: between(-32768, 32767),
  int32: fc.integer(),
  int64: fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
  uint8: between(0, 255),
  uint16: between(0, 65535),
  uint32: between(0, 2 ** 32 - 1),
  uint64: fc.bigInt({ min: 0n, max: 2n ** 64n - 1n }),
  float16: between(-2047, 2047).map((n) => n / 64),
  bfloat16: between(-255, 255).map((n) => n * 2 ** 40),
  float32: fc.float(),
  float64: fc.double(),
  complex64: fc.record({ re: fc.float(), im: fc.float() }, { noNullPrototype: true }),
  complex128: fc.record({ re: fc.double(), im: fc.double() }, { noNullPrototype: true }),
  string: texts,
};
const dtypes = fc.constantFrom(...Object.keys(ELEMENTS));

function tensors(dtype, declared, least = 0) {
  return fc.tuple(...declared.map((size) => size ? fc.constant(size) : between(least, 3))).chain((
    shape,
  ) =>
    listOf(ELEMENTS[dtype], shape.reduce((a, b) => a * b))
      .map((data) => ({ data: ARRAYS[dtype]?.from(data) ?? data, shape }))
  );
}

const leaf = (feature, values) => ({ feature, values, back: (value) => value });
const orNull = (wrap) => ({ feature, values }) => leaf(wrap(feature), fc.option(values));

const singles = fc.oneof(
  fc.constant(leaf(features.text({ doc: "Words." }), texts)),
  fc.constant(leaf(features.classLabel({ numClasses: 300 }), between(-1, 299))),
  dtypes.map((dtype) => leaf(features.scalar(dtype), ELEMENTS[dtype])),
);

function tensorCases(inSequence) {
  const shapes = fc.array(fc.constantFrom(1, 2, 3, null), { minLength: 1, maxLength: 3 });
  return fc.tuple(dtypes, shapes, fc.constantFrom(undefined, "bytes", "zlib"))
    .map(([dtype, shape, encoding]) => {
      if (dtype === "string") {
        shape = shape.map((size, i) => size ?? (i > 0 || inSequence ? 2 : null));
      } else if (inSequence && shape.includes(null)) encoding ??= "bytes";
      const options = { dtype, shape, encoding: dtype === "string" ? undefined : encoding };
      return leaf(features.tensor(options), tensors(dtype, shape));
    });
}

const images = fc.constantFrom(
  ...[["uint8", 1], ["uint8", 3], ["uint8", 4], ["uint16", 1], ["uint16", 3], ["float32", 1]],
).map(([dtype, channels]) => {
  const shape = [null, 2, channels];
  return leaf(features.image({ dtype, shape }), tensors(dtype, shape, 1));
});

const edges = fc.tuple(between(0, 4), between(0, 4), between(4, 8), between(4, 8));
const frames = (count) => listOf(tensors("uint8", [1, 2, 3]), count);
const media = fc.oneof(
  images,
  fc.constantFrom(
    leaf(
      features.bbox(),
      edges.map((four) => ({ data: Float32Array.from(four, (n) => n / 8), shape: [4] })),
    ),
    leaf(features.labeledImage({ numClasses: 256 }), tensors("uint8", [2, 2, 1])),
    leaf(features.video({ shape: [null, 1, 2, 3] }), between(0, 3).chain(frames)),
    leaf(features.audio({ shape: [3, 2], dtype: "int16" }), tensors("int16", [3, 2])),
  ),
);

const translations = fc.constantFrom({
  ...leaf(
    features.translation({ languages: ["en", "de"] }),
    fc.record({ de: texts, en: texts }, { noNullPrototype: true }),
  ),
  columns: { de: undefined, en: undefined },
}, {
  feature: features.translationVariableLanguages(),
  values: fc.tuple(texts, fc.subarray(["c", "b", "a"])).map(([fr, de]) => ({ fr, de })),
  back: ({ fr, de }) => ({
    language: [...de.map(() => "de"), "fr"],
    translation: [...de.toSorted(), fr],
  }),
  columns: { language: undefined, translation: undefined },
});

function stack(columns, rows) {
  if (!columns) return rows;
  return mapValues(columns, (inner, name) => stack(inner, rows.map((row) => row[name])));
}

function sequences(depth) {
  const lengths = fc.constantFrom(undefined, undefined, undefined, 2);
  return fc.tuple(
    cases(depth - 1, true),
    fc.constantFrom("sequence", "sequence", "dataset"),
    lengths,
  )
    .map(([item, kind, length]) => {
      const columns = kind === "sequence" ? item.columns : undefined;
      return {
        feature: features[kind](item.feature, { length }),
        values: length ? listOf(item.values, length) : fc.array(item.values, { maxLength: 3 }),
        back: (items) => stack(columns, items.map(item.back)),
        columns,
      };
    });
}

function dictionaries(depth, inSequence) {
  const names = fc.constantFrom("a", "b", "data", "Ä", "😀", "constructor", "long".repeat(40));
  const sizes = { minKeys: 1, maxKeys: 3, noNullPrototype: true };
  return fc.dictionary(names, cases(depth - 1, inSequence), sizes).map((fields) => ({
    feature: mapValues(fields, (field) => field.feature),
    values: fc.record(mapValues(fields, (field) => field.values), { noNullPrototype: true }),
    back: (value) => mapValues(fields, (field, name) => field.back(value[name])),
    columns: mapValues(fields, (field) => field.columns),
  }));
}

function cases(depth, inSequence) {
  const optionals = fc.constantFrom(
    leaf(features.text(), texts),
    leaf(features.tensor({ shape: [2], dtype: "int32" }), tensors("int32", [2])),
  );
  const leaves = fc.oneof(
    singles,
    singles.map(orNull(features.nullable)),
    tensorCases(inSequence),
    tensorCases(inSequence),
    media,
    translations,
    inSequence ? singles : optionals.map(orNull(features.optional)),
  );
  if (depth === 0) return leaves;
  const inner = sequences(depth);
  return fc.oneof(leaves, leaves, inner, inner, dictionaries(depth, inSequence));
}

/** A tree of features, examples for it, and what they must read back as. */
export const featureTrees = dictionaries(4, false).chain(({ feature, values, back }) =>
  fc.array(values, { minLength: 1, maxLength: 3 })
    .map((examples) => ({ tree: feature, examples, expected: examples.map(back) }))
);

/** Those whose paths are short enough for the name of a file of labels. */
export const storableTrees = featureTrees.filter(({ tree }) =>
  leavesOf(specOf(tree)).every(([path]) => path.join().length < 200)
);
