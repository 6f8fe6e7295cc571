// Run by bucket_publishing.test.ts, with an emulator's variables, in a folder that has sample.ts and
// pipeline.ts. It stops a command at each of its changes to a bucket, and then runs it again.

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import process from "node:process";
import { convertFormat, openDataset, readJsonl, run } from "../../src/mod.ts";
import { remove, writeFile } from "../../src/storage/bytes.ts";
import { duplicateFile } from "../../src/storage/copies.ts";
import { storeFor } from "../../src/storage/location.ts";
import { digestsAt, namesAt } from "../support/buckets.ts";
import { buildInThread } from "../support/in_process.ts";

const [scenario, root] = process.argv.slice(2);
const store = storeFor(root);
const real = { ...store };
const CHANGES = ["write", "delete", "copy", "move"];

/** From the first change to `folder` on, `allowed` changes get through, and then none. */
async function stopping(folder, allowed, command) {
  const seen = { stopped: false, copies: [] };
  let started = false;
  for (const name of CHANGES) {
    store[name] = (...args) => {
      const target = name === "copy" || name === "move" ? args[1] : args[0];
      started ||= target.startsWith(`${folder}/`);
      if (started && allowed-- <= 0) {
        seen.stopped = true;
        return Promise.reject(new Error("stopped"));
      }
      if (name === "copy") seen.copies.push(args);
      return real[name](...args);
    };
  }
  try {
    await command();
  } catch (error) {
    if (!seen.stopped) throw error;
  } finally {
    Object.assign(store, real);
  }
  return seen;
}

const edition = (number) => writeFileSync("edition.txt", String(number));
const common = { quiet: true, workers: 1 };

/** The one edition that the reader finds in all of the examples, or 0 if it finds no dataset. */
async function editionIn(elements) {
  const all = await elements().catch((error) => {
    assert.match(error.message, /No dataset|have arrived|holds no|No file matches/);
  });
  if (!all) return 0;
  assert.equal(all.length, 20);
  assert.equal(new Set(all.map(({ n }) => Math.floor(n / 100))).size, 1);
  return Math.floor(all[0].n / 100);
}

const examples = (reference, options) => async () =>
  Array.fromAsync((await openDataset(reference, options)).read({ workers: 0 }));

const home = `${root}/case`;
const directory = `${home}/sample/1.0.0`;
const inHome = examples("sample", { dataDir: home });
const building = (options) => () =>
  buildInThread("./sample.ts", { ...common, numShards: 2, ...options });
const SCENARIOS = {
  build: { command: building({ dataDir: home }) },
  overwrite: {
    before: building({ dataDir: home, numShards: 3 }),
    command: building({ dataDir: home, overwrite: true }),
  },
  publish: { command: building({ dataDir: "data", publishDir: home }) },
  convert: {
    async command() {
      await building({ dataDir: "data" })();
      const options = { dataDir: "data", outFileFormat: "array_record", outDir: directory };
      await convertFormat("sample", { ...common, ...options });
    },
  },
  sink: {
    folder: `${home}/out`,
    before: () => run("./pipeline.ts", { ...common, workDir: home }),
    command: () => run("./pipeline.ts", { ...common, workDir: home }),
    elements: () => readJsonl(`${home}/out/part-*`).collect(),
  },
};
const { before, command, folder = directory, elements = inHome } = SCENARIOS[scenario];
writeFileSync("sink.txt", `${home}/out`);

async function copyFolder(from, to) {
  await remove(to);
  await Promise.all(
    (await namesAt(from)).map((name) => duplicateFile(`${from}/${name}`, `${to}/${name}`)),
  );
}

edition(1);
await before?.();
await copyFolder(home, `${root}/before`);
edition(2);
const whole = await stopping(folder, Infinity, command);
const expected = await digestsAt(folder);
const isShard = (name) => /\d{5}-of-\d{5}(\.jsonl)?$/.test(name);
if (scenario !== "publish") {
  const shards = whole.copies.filter(([from]) => from.includes("/tasks/"));
  assert.ok(shards.length >= 2 && shards.every(([, to]) => to.startsWith(`${folder}/`)));
}
assert.equal(whole.copies.filter(([, to]) => isShard(to)).length, 2);
assert.match(whole.copies.at(-1)[1], /\/(dataset_info\.json|\.shardline)$/);

const editions = [];
for (let allowed = 0;; allowed++) {
  await copyFolder(`${root}/before`, home);
  const { stopped } = await stopping(folder, allowed, command);
  editions.push(await editionIn(elements));
  if (!stopped) break;

  if (editions.at(-1) === 0 && scenario !== "overwrite") {
    await writeFile(`${folder}/thesis.txt`, "mine");
    await assert.rejects(command, /holds files but no|another build|no sink wrote/);
    assert.ok((await namesAt(folder)).includes("thesis.txt"));
    await remove(`${folder}/thesis.txt`);
  }
  writeFileSync("calls.txt", "");
  await command();
  if (editions.at(-1) !== 2) assert.equal(readFileSync("calls.txt", "utf8"), "");
  assert.deepEqual(await digestsAt(folder), expected);
}
console.log(editions.join(""));
