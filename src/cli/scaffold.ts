/** The files of a new dataset, by their paths in its folder. Its test imports `testing`. */
export function scaffold(
  name: string,
  testEnding: string,
  testing: string,
): Record<string, string> {
  return {
    [`${name}.ts`]: `import { defineDataset, features, type FileHandle, readCsv } from "shardline";

// Put the URL of your data here, as in "https://example.org/${name}/". The test will go on using
// the files of the same names in dummy_data.
const SOURCE = new URL("dummy_data/", import.meta.url);

export default defineDataset({
  name: "${name}",
  version: "1.0.0",
  description: "Short reviews, each of them negative or positive.",
  features: {
    text: features.text(),
    label: features.classLabel({ names: ["negative", "positive"] }),
  },
  supervisedKeys: ["text", "label"],
  async splits({ downloads }) {
    const { train, test } = await downloads.downloadAndExtract({
      train: new URL("train.csv", SOURCE),
      test: new URL("test.csv", SOURCE),
    });
    // A split is made of pairs: a key that is unique within it, and an example.
    const examples = (file: FileHandle) =>
      readCsv(file).map((row) => [row.id!, { text: row.text!, label: row.label! }]);
    return { train: examples(train), test: examples(test) };
  },
});
`,
    [name + testEnding]: `import assert from "node:assert/strict";
import { test } from "node:test";
import { testDataset } from ${JSON.stringify(testing)};

test("${name} builds from its dummy data", { timeout: 120_000 }, async () => {
  const [{ examples }] = await testDataset(new URL("${name}.ts", import.meta.url), {
    splits: { train: 3, test: 1 },
  });
  assert.deepEqual(examples.test, [{ text: "I would buy it again", label: 1 }]);
});
`,
    "dummy_data/train.csv": `id,text,label
1,Just what I needed,positive
2,"It broke, and soon",negative
3,Better than the last one,positive
`,
    "dummy_data/test.csv": `id,text,label
4,I would buy it again,positive
`,
  };
}
