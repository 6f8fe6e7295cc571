// The workflow that described.py judges.

import { features as f, readParquet } from "shardline";
import {
  defineComponent,
  defineWorkflow,
  ExamplesArtifact,
  imageExampleGen,
  statisticsGen,
} from "shardline/components";

const FLOATS = ["rising", "falling", "heavy", "far", "creeping", "tied", "holes", "constant"];
const INTEGERS = ["id", "wide", "under", "over", "zipf"];

const features = {
  ...Object.fromEntries(FLOATS.map((name) => [name, f.scalar("float64")])),
  ...Object.fromEntries(INTEGERS.map((name) => [name, f.scalar("int64")])),
  unsigned: f.scalar("uint64"),
  tenths: f.scalar("float32"),
  narrow: f.scalar("float32"),
  gaps: f.nullable(f.scalar("int32")),
  flag: f.nullable(f.scalar("bool")),
  label: f.classLabel({ names: ["cat", "dog", "eel"] }),
  user: f.text(),
  word: f.nullable(f.text()),
  list: f.tensor({ shape: [null], dtype: "int32" }),
};

const rowsOf = (split) => readParquet(`in/${split}.parquet`).map((row) => [Number(row.id), row]);

// An example generator would shuffle the rows, and order is what strains a sketch. Each shard is
// at least one task.
const inOrder = defineComponent({
  name: "inOrder",
  output: ExamplesArtifact,
  run: ({ splits }, { writeDataset }) =>
    writeDataset({
      features,
      splits: Object.fromEntries(splits.map((split) => [split, rowsOf(split)])),
      keepOrder: true,
      numShards: 5,
    }),
});

const table = inOrder({ splits: ["large", "small", "round"] }).named("table");
const photos = ["grey", "colour"].flatMap((name) => {
  const examples = imageExampleGen({ inputBase: name }).named(name);
  return [examples, statisticsGen({ examples }).named(`of_${name}`)];
});

export default defineWorkflow({
  name: "described",
  root: "root",
  components: [
    table,
    statisticsGen({ examples: table }).named("of_table"),
    ...photos,
  ],
});
