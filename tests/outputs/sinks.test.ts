import { expect, test } from "bun:test";
import { join } from "node:path";
import { features, readCsv, readParquet, readTfRecords } from "../../src/mod.ts";
import { BOTH_RUNTIMES, IN_PROCESS, shardline, succeed } from "../support/command.ts";
import { digestsOf } from "../support/datasets.ts";
import { partsIn, pipelineSource } from "../support/pipelines.ts";
import { scratchFolders } from "../support/scratch.ts";

const scratch = scratchFolders();

async function written(sinks, runtime = IN_PROCESS) {
  const folder = scratch({ "p.ts": pipelineSource(`return ${sinks};`) });
  return { folder, ...await succeed(runtime, folder, ["run", "p.ts"]) };
}

test("CSV has every row's columns in each file, and reads back", async () => {
  const rows =
    `create([{ a: 'x,"y"\\nz', b: 2n ** 60n }, { c: [1, null], a: null }, { b: new Date(0), a: " é" }])`;
  const { folder } = await written(`writeCsv(${rows}, "out", { numShards: 2 })`);
  expect(partsIn(folder).map((text) => text.split("\n")[0])).toEqual(["a,b,c", "a,b,c"]);
  expect(await readCsv(join(folder, "out")).collect()).toEqual([
    { a: 'x,"y"\nz', b: "1152921504606846976", c: "" },
    { a: "", b: "", c: "[1,null]" },
    { a: " é", b: "1970-01-01T00:00:00.000Z", c: "" },
  ]);
});

test("CSV escapes text that a spreadsheet would run as a formula, but not numbers", async () => {
  const rows =
    `create(["=1+1", "@a", " -x", "-5", -6, "a=b", ""].map((v) => ({ "+v": v, other: 1 })))`;
  const { folder, stderr } = await written(
    `[writeCsv(${rows}, "out", { columns: ["+v"] }), writeCsv(${rows}, "raw", { keepFormulas: true, delimiter: "\\t" })]`,
  );
  expect(partsIn(folder)).toEqual([`'+v\n'=1+1\n'@a\n' -x\n-5\n-6\na=b\n""\n`]);
  expect(partsIn(folder, "raw")[0]).toStartWith("+v\tother\n=1+1\t1\n");
  expect(stderr.match(/run as a formula/g).length).toBe(1);
});

test("Parquet's types come from all rows, and its bytes are the same in both runtimes", async () => {
  const sinks = `writeParquet(range(40).map((n) => ({
    id: BigInt(n) << 56n, x: n < 39 ? n : 0.5, late: n < 39 ? null : "text", at: new Date(n),
    deep: { list: Float32Array.of(n, 0.5), bytes: Uint8Array.of(n), ok: n > 1 },
  })), "out", { numShards: 2 })`;
  const folders = [];
  for (const runtime of BOTH_RUNTIMES) {
    folders.push(join((await written(sinks, runtime)).folder, "out"));
  }
  expect(digestsOf(folders[0])).toEqual(digestsOf(folders[1]));
  const rows = await readParquet(folders[0]).collect();
  expect([rows.length, rows[1], rows[39].x, rows[39].late]).toEqual([
    40,
    {
      id: 1n << 56n,
      x: 1,
      late: null,
      at: new Date(1),
      deep: { list: [1, 0.5], bytes: Uint8Array.of(1), ok: false },
    },
    0.5,
    "text",
  ]);
});

test("TFRecords hold bytes as they are, or examples", async () => {
  const { folder } = await written(`[
    writeTfRecords(range(3).map((n) => new Uint8Array(n)), "raw"),
    writeTfRecords(create([{ n: 1 }, { n: null }]), "out", { features: { n: features.nullable(features.scalar("int32")) } }),
  ]`);
  expect((await readTfRecords(join(folder, "raw")).collect()).map(({ length }) => length)).toEqual([
    0,
    1,
    2,
  ]);
  const n = features.nullable(features.scalar("int32"));
  expect(await readTfRecords(join(folder, "out"), { features: { n } }).collect()).toEqual([
    { n: 1 },
    { n: null },
  ]);
});

test.each([
  [
    'writeParquet(create([{ a: 1 }, { a: "x" }]), "out")',
    'column "a" as Parquet: it holds text and integers',
  ],
  [
    'writeParquet(create([{ a: 0.5 }, { a: 2n ** 60n }]), "out")',
    "integers beyond 2^53 and floats",
  ],
  [
    'writeCsv(range(1), "out")',
    "expected an object of columns, but found 0\n  from 0 of range(0, 1)",
  ],
  ['writeLines(create(["a\\nb"]), "out")', "holds a line break"],
  ['writeJsonl(create([[1, 1]]).groupByKey(), "out")', "Read it with toArray()"],
  [
    'writeTfRecords(create([{ n: "x" }]), "out", { features: { n: features.scalar("int32") } })',
    'feature "n": expected an integer',
  ],
  ['writeJsonl(range(1), "out", { shards: 2 })', 'has no option "shards"'],
])("%s is refused", async (sink, message) => {
  const { status, stderr } = await shardline(
    IN_PROCESS,
    scratch({ "p.ts": pipelineSource(`return ${sink};`) }),
    ["run", "p.ts"],
  );
  expect(status).toBe(1);
  expect(stderr).toContain(message);
});
