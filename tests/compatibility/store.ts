// bun tests/compatibility/store.ts VERSION
// Makes VERSION/stored from VERSION/source with today's code. It never replaces what is stored.

import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, relative } from "node:path";
import process from "node:process";
import { gzipSync } from "node:zlib";
import { openDataset } from "shardline";
import { loadTransform } from "shardline/components";
import { succeed } from "../support/command.ts";
import { take } from "../support/reading.ts";
import { edit } from "../support/workflows.ts";
import { ARTIFACTS, FORMATS, idsOf, plain, through } from "./fixtures.ts";

const [source, stored] = ["source", "stored"].map((part) =>
  join(import.meta.dirname, process.argv[2], part)
);
if (fs.existsSync(stored)) throw new Error(`${stored} exists. Fixtures are never rewritten`);
const folder = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "shardline-")));
fs.cpSync(source, folder, { recursive: true });

for (const format of FORMATS) {
  const flags = ["--data_dir", format, "--file_format", format, "--num_shards=2"];
  await succeed("bun", folder, ["build", "dataset.ts", ...flags]);
}
for (const file of ["pipeline.ts", "workflow.ts"]) await succeed("bun", folder, ["run", file]);
// A schema that someone has edited gives an anomaly.
edit(folder, "workflow/schema_gen/schema.json", '"age": {', '"age": { "max": 40,');
await succeed("bun", folder, ["run", "workflow.ts"]);
const proxy = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: () => new Response("stored\n") });
const download = ["build", "downloading.ts", "--download_dir=downloads", "--download_only"];
await succeed("bun", folder, [...download, "--register_checksums"], through(proxy.url));
proxy.stop(true);

const dataset = await openDataset("pets", { dataDir: join(folder, "tfrecord") });
const expected = { examples: {}, states: [], artifacts: {}, transformed: [] };
for (const { name: split } of dataset.splits) {
  expected.examples[split] = await Array.fromAsync(dataset.read({ split }));
}
const shuffled = { split: "train[2:]+test", shuffle: { seed: 7 }, epochs: 3 };
const READERS = {
  "in stored order": [{ split: "train" }, 5],
  "shuffled, in the second epoch": [shuffled, 25],
  "shuffled in blocks": [{ ...shuffled, shuffle: { seed: 7, blockSize: 2, windowSize: 6 } }, 25],
  "with ranks": [{ ...shuffled, rank: 1, worldSize: 3, remainder: "pad" }, 9],
};
for (const [title, [options, count]] of Object.entries(READERS)) {
  const reader = dataset.read(options);
  const rest = (await idsOf(reader)).slice(count);
  await take(reader, count);
  expected.states.push({ title, options, state: reader.state(), rest });
}
for (const [file, read] of Object.entries(ARTIFACTS)) {
  expected.artifacts[file] = await read(join(folder, "workflow", dirname(file)));
}
const { prepare } = await import(join(source, "prepare.ts"));
const fitted = await loadTransform(join(folder, "workflow/transform"), prepare);
for (const [age, city] of [[30, "Oslo"], [null, "Lima"], [70, "Quito"], [5, "Accra"]]) {
  expected.transformed.push([{ age, city }, fitted.apply({ age, city })]);
}

fs.mkdirSync(stored);
fs.writeFileSync(join(stored, "expected.json"), `${JSON.stringify(plain(expected))}\n`);
for (const entry of fs.readdirSync(folder, { recursive: true, withFileTypes: true })) {
  const name = relative(folder, join(entry.parentPath, entry.name));
  if (!entry.isFile() || fs.existsSync(join(source, name))) continue;
  let bytes = fs.readFileSync(join(folder, name));
  if (entry.name === "artifact.json") {
    bytes = Buffer.from(String(bytes).replaceAll(folder, "/project"));
  }
  fs.mkdirSync(dirname(join(stored, name)), { recursive: true });
  // An ArrayRecord file is padded to 128 KiB, and a report holds its styles.
  if (bytes.length > 10_000) fs.writeFileSync(join(stored, `${name}.gz`), gzipSync(bytes));
  else fs.writeFileSync(join(stored, name), bytes);
}
fs.rmSync(folder, { recursive: true });
