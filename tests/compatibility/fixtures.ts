// Shared by the script that stores a version's fixtures and the tests that open them.

import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import * as components from "shardline/components";
import { filesBelow } from "../support/scratch.ts";

export const FORMATS = ["tfrecord", "array_record", "parquet"];

/** Copies a version's sources and stored files into one folder, where a test may change them. */
export function unpack(version, folder) {
  for (const part of ["source", "stored"]) {
    cpSync(join(import.meta.dirname, version, part), folder, { recursive: true });
  }
  for (const path of filesBelow(folder).filter((path) => path.endsWith(".gz"))) {
    writeFileSync(path.slice(0, -3), gunzipSync(readFileSync(path)));
    rmSync(path);
  }
  return folder;
}

/** A value as JSON that still tells bigints and the kinds of typed array apart. */
export function plain(value) {
  return JSON.parse(JSON.stringify(value, (_, part) => {
    if (typeof part === "bigint") return `${part}n`;
    return ArrayBuffer.isView(part) ? `${part.constructor.name} ${part.join(" ")}` : part;
  }));
}

export const idsOf = (reader) => Array.fromAsync(reader, ({ id }) => id);

/** How to read each file of a workflow's root, given the folder that holds it. */
export const ARTIFACTS = {
  "statistics_gen/statistics.json": (at) => new components.StatisticsArtifact(at).statistics(),
  "schema_gen/schema.json": (at) => new components.SchemaArtifact(at).schema(),
  "example_validator/anomalies.json": (at) => new components.AnomaliesArtifact(at).anomalies(),
  "transform/transform.json": (at) => new components.TransformArtifact(at).fitted(),
  "evaluator/evaluation.json": (at) => new components.EvaluationArtifact(at).evaluation(),
};

/** The variables that send a command's plain HTTP requests to a mock. */
export const through = ({ origin }) => ({
  HTTP_PROXY: origin,
  http_proxy: origin,
  NO_PROXY: "",
  no_proxy: "",
});
