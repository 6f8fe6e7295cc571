import { dirname } from "node:path";
import { isPlainObject } from "../data/plain.ts";
import { buildDatasets } from "../dataset/build/build.ts";
import { findTargets } from "../dataset/build/find.ts";
import { type Dataset, openDataset } from "../dataset/read/dataset.ts";
import type { Example } from "../features/decoder.ts";
import { parseBuildOptions } from "../options/build_options.ts";
import { formatReference } from "../outputs/tfds/names.ts";
import { ShardlineError, UsageError } from "../platform/errors.ts";
import { checkCount, checkOptionNames, expectValue } from "../platform/options.ts";
import { quote, quoteAll } from "../platform/text.ts";
import { DEFAULT_HOST } from "../runners.ts";
import type { ProgramSettings } from "../sources/user_program.ts";
import { TemporaryFolder } from "../storage/local/temporary.ts";
import { joinLocation, toLocation } from "../storage/location.ts";
import { type Built, checkCounts, checkOverlap, checkSameBytes, type Examples } from "./checks.ts";

/** Options of `testDataset`. */
export interface TestDatasetOptions {
  /** Every split, with the number of examples that the dummy data gives it. */
  splits: Readonly<Record<string, number>>;
  /** Tests only this config. By default all are tested. */
  config?: string;
  /**
   * The folder that replaces the network and `manualDir`. By default `dummy_data` beside the
   * dataset.
   */
  dummyDir?: string | URL;
  /**
   * Maps URLs to files or folders in `dummyDir`. A folder is used as the extracted archive. Any
   * other URL maps to the file with the same name.
   */
  downloads?: Readonly<Record<string, string>>;
  /** Splits that may share examples with others. */
  overlappingSplits?: readonly string[];
}

/** One config that passed. Its examples are not checked against `T`. */
export interface TestedDataset<T = Example> {
  /** Its name, if the dataset has configs. */
  readonly config: string | undefined;
  /** By split, decoded and in stored order. */
  readonly examples: Readonly<Record<string, T[]>>;
  /** What a reader finds as `Dataset.metadata`. */
  readonly metadata: Dataset["metadata"];
}

/**
 * Builds a dataset twice from dummy data, without downloading. It throws unless the counts are as
 * expected, every example decodes, both builds give the same bytes, and no example is in two
 * splits. Returns one result for each config.
 */
export async function testDataset<T = Example>(
  dataset: string | URL,
  options: TestDatasetOptions,
): Promise<[TestedDataset<T>, ...TestedDataset<T>[]]> {
  checkOptions(options);
  const { splits, config, dummyDir, downloads = {}, overlappingSplits = [] } = options;
  const [target] = await findTargets([dataset], { config, ingest: {}, output: {} });
  if (!target || !("path" in target.recipe)) {
    throw new UsageError(
      `testDataset needs a dataset's code, but ${quote(String(dataset))} is data`,
    );
  }
  const folder = toLocation(dummyDir ?? joinLocation(dirname(target.recipe.path), "dummy_data"));
  const temporary = new TemporaryFolder();

  // Each build extracts into its own folder, which exposes keys that depend on a file's location.
  async function buildWith(workers: number): Promise<(Dataset & Built)[]> {
    const dataDir = temporary.locate(`workers_${workers}`);
    const parsed = parseBuildOptions(
      { config, workers, quiet: true, dataDir, manualDir: folder },
      DEFAULT_HOST,
    );
    const real = parsed.settings();
    const fakeDownloads = { folder, paths: downloads };
    const settings = (): ProgramSettings => ({
      ...real,
      downloads: { ...real.downloads, fakeDownloads },
    });
    const built = [];
    for (const { directory } of await buildDatasets(dataset, { ...parsed, settings })) {
      const opened = await openDataset(directory);
      built.push({ ...opened, examples: await readAll(opened) });
    }
    return built;
  }

  try {
    const [firsts, seconds] = [await buildWith(1), await buildWith(3)];
    for (const [index, first] of firsts.entries()) {
      refuse(first, [
        ...checkCounts(first.examples, splits),
        ...checkOverlap(first.examples, overlappingSplits),
        ...await checkSameBytes(first, seconds[index]!),
      ]);
    }
    const results = firsts.map(({ config, examples, metadata }) => ({
      config,
      examples,
      metadata,
    }));
    return results as [TestedDataset<T>, ...TestedDataset<T>[]];
  } finally {
    await temporary.remove();
  }
}

function refuse(dataset: Dataset, faults: string[]): void {
  if (faults.length === 0) return;
  throw new ShardlineError([`${formatReference(dataset)} fails its test:`, ...faults].join("\n  "));
}

async function readAll(dataset: Dataset): Promise<Examples> {
  const examples: Examples = {};
  for (const { name: split } of dataset.splits) {
    try {
      examples[split] = await Array.fromAsync(dataset.read({ split }));
    } catch (error) {
      if (!(error instanceof ShardlineError)) throw error;
      refuse(dataset, [`Split ${quote(split)} does not read back. ${error.message}`]);
    }
  }
  return examples;
}

function checkOptions(options: TestDatasetOptions): void {
  const names = ["splits", "config", "dummyDir", "downloads", "overlappingSplits"];
  checkOptionNames("testDataset", options, names);
  const { splits, downloads = {}, overlappingSplits = [] } = options;
  expectValue(
    isPlainObject(splits),
    'testDataset\'s "splits" must be an object such as { train: 3 }',
    splits,
  );
  for (const [name, count] of Object.entries(splits)) checkCount(`splits.${name}`, count ?? NaN, 0);
  expectValue(
    isPlainObject(downloads),
    'testDataset\'s "downloads" must be an object from URLs to paths',
    downloads,
  );
  for (const path of Object.values(downloads)) {
    expectValue(
      typeof path === "string",
      'each value of testDataset\'s "downloads" must be a path',
      path,
    );
  }
  expectValue(
    Array.isArray(overlappingSplits),
    'testDataset\'s "overlappingSplits" must be an array',
    overlappingSplits,
  );
  for (const name of overlappingSplits) {
    const rule = `testDataset's overlapping split must be one of ${quoteAll(Object.keys(splits))}`;
    expectValue(Object.hasOwn(splits, name), rule, name);
  }
}
