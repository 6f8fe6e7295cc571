/**
 * Tests of datasets. This file is the public surface of `shardline/testing`.
 *
 * @module
 */

export { testDataset, type TestDatasetOptions, type TestedDataset } from "./test_dataset.ts";
