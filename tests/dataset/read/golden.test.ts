import { expect, test } from "bun:test";
import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { verifyDataset } from "../../../src/dataset/read/verify.ts";
import { FILE_FORMATS } from "../../../src/formats/file_formats.ts";
import { openDataset } from "../../../src/mod.ts";
import { BOTH_RUNTIMES, CHEAP_RUNTIMES, succeed } from "../../support/command.ts";
import { digestsOf } from "../../support/datasets.ts";
import { exactly, GOLDEN, goldenExamples, SPLITS, ZOO_SOURCE } from "../../support/golden.ts";
import { hasShared, scratchFolders } from "../../support/scratch.ts";

const scratch = scratchFolders();
const withGolden = test.skipIf(!hasShared);

async function expectGolden(dataDir) {
  for (const [i, split] of SPLITS.entries()) {
    const args = ["cat", "zoo", "--data_dir", dataDir, "--split", split];
    const { stdout } = await succeed(CHEAP_RUNTIMES.at(i % CHEAP_RUNTIMES.length), scratch(), args);
    expect(stdout.trim().split("\n").map(exactly)).toEqual(goldenExamples(split));
  }
}

withGolden.each(FILE_FORMATS)(
  "every feature that TFDS wrote as %s reads as TFDS reads it",
  async (format) => {
    const dataDir = join(GOLDEN, format);
    await expectGolden(dataDir);
    const dataset = await openDataset("zoo", { dataDir });
    expect(await verifyDataset(dataset)).toEqual({ faults: [], undecoded: [] });
  },
);

withGolden(
  "our build of the same features has the same values, and the same bytes in each runtime",
  async () => {
    const folders = BOTH_RUNTIMES.map(() => scratch({ "zoo.ts": ZOO_SOURCE }));
    for (const [i, folder] of folders.entries()) {
      await succeed(BOTH_RUNTIMES[i], folder, [
        "build",
        "zoo",
      ]);
    }
    const [dataDir, other] = folders.map((folder) => join(folder, "data"));
    expect(digestsOf(dataDir)).toEqual(digestsOf(other));
    await expectGolden(dataDir);
    const [ours, theirs] = await Promise.all(
      [dataDir, join(GOLDEN, "tfrecord")].map((dataDir) => openDataset("zoo", { dataDir })),
    );
    expect(ours.features).toEqual(theirs.features);
  },
);

withGolden(
  "a feature class of the user's own is named, checked as bytes, and not decoded",
  async () => {
    const directory = scratch();
    cpSync(join(GOLDEN, "tfrecord/zoo/small/1.2.0"), directory, { recursive: true });
    const file = join(directory, "features.json");
    const json = JSON.parse(readFileSync(file, "utf8"));
    json.featuresDict.features.steps.sequence.feature.featuresDict.features.reward = {
      pythonClassName: "mine.Reward",
      jsonFeature: { json: "{}" },
    };
    rmSync(file);
    writeFileSync(file, JSON.stringify(json));
    const dataset = await openDataset(directory);
    expect(await verifyDataset(dataset)).toEqual({ faults: [], undecoded: ["steps/reward"] });
    expect(() => dataset.read()).toThrow('"steps/reward": Reward is not supported');
  },
);
