import { expect, test } from "bun:test";
import { join } from "node:path";
import { features, readTfRecords } from "../../src/mod.ts";
import { IN_PROCESS, succeed } from "../support/command.ts";
import { builtIn, datasetSource } from "../support/datasets.ts";
import { byId } from "../support/ingest.ts";
import { pipelineSource } from "../support/pipelines.ts";
import { scratchFolders } from "../support/scratch.ts";
import { askTfds } from "./python.ts";

const scratch = scratchFolders();

test("TFDS loads a CSV file's dataset, with a list of zero or one value for blanks", async () => {
  const folder = scratch({
    "x.csv":
      "id,Unit Price (€),count,name,ok,kind,full\n1,0.1,9007199254740993,Zoë,true,b,1e300\n2,,,,,,-0.5\n3,2,-1,NA,false,a,3\n",
  });
  await succeed(IN_PROCESS, folder, ["build", "x.csv", "--label", "kind"]);
  expect(byId(askTfds("load", "x", join(folder, "data"), "train"))).toEqual([
    {
      id: 1,
      "Unit Price (€)": [0.1],
      count: ["9007199254740993"],
      name: ["Zoë"],
      ok: [true],
      kind: [1],
      full: 1e300,
    },
    { id: 2, "Unit Price (€)": [], count: [], name: [], ok: [], kind: [], full: -0.5 },
    { id: 3, "Unit Price (€)": [2], count: [-1], name: ["NA"], ok: [false], kind: [0], full: 3 },
  ]);
  expect(askTfds("label_names", join(folder, "data/x/1.0.0"), "kind")).toEqual(["a", "b"]);
});

test("TFDS loads the lists and objects of JSON Lines", async () => {
  const rows = [
    { id: 1, xs: [0.1, 2], tags: ["a", "b"], at: { x: 1, name: "n" } },
    { id: 2, xs: [], tags: [], at: { x: 2 } },
  ];
  const folder = scratch({ "x.jsonl": rows.map((row) => JSON.stringify(row)).join("\n") });
  await succeed(IN_PROCESS, folder, ["build", "x.jsonl"]);
  expect(byId(askTfds("load", "x", join(folder, "data"), "train"))).toEqual([
    { ...rows[0], at: { x: 1, name: ["n"] } },
    { ...rows[1], at: { x: 2, name: [] } },
  ]);
});

test("TFDS shows metadata that was computed from a collection", async () => {
  const source = datasetSource(`metadata.set("words", create(["é", "b"]).asList());
    metadata.set("count", range(5).count().asSingleton());
    return { train: [[1, { n: 1 }]] };`);
  const folder = scratch({ "sample.ts": source });
  await succeed(IN_PROCESS, folder, ["build", "sample.ts"]);
  expect(askTfds("metadata_of", builtIn(folder))).toEqual({ words: ["é", "b"], count: 5 });
});

test("TensorFlow reads what writeTfRecords wrote, and readTfRecords what TensorFlow compressed", async () => {
  const folder = scratch({
    "write.ts": pipelineSource(
      `return writeTfRecords(create([{ t: "a" }, { t: "é" }]), "out", { features: { t: features.text() } });`,
    ),
  });
  await succeed(IN_PROCESS, folder, ["run", "write.ts"]);
  const found = askTfds(
    "recompress",
    join(folder, "out/part-00000-of-00001.tfrecord"),
    join(folder, "copy"),
  );
  expect(found).toEqual(["a", "é"]);
  const copies = await readTfRecords(join(folder, "copy.*"), { features: { t: features.text() } })
    .collect();
  expect(copies.map(({ t }) => t)).toEqual(["a", "é", "a", "é"]);
});
