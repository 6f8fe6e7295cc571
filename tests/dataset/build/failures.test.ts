import { describe, expect, test } from "bun:test";
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import {
  CHEAP_RUNTIMES,
  IN_PROCESS,
  RUNTIMES,
  shardline,
  succeed,
  works,
} from "../../support/command.ts";
import { builtIn, datasetSource, examplesIn } from "../../support/datasets.ts";
import { scratchFolders, writeFiles } from "../../support/scratch.ts";

const scratch = scratchFolders();

/** Each case has the body of `splits`, what stderr must end with, and more of the project. */
const CASES = {
  "a duplicate key": [
    `return { train: readLines(assets.join("*.txt")).map((line) => [Number(line), { n: 1 }]) };`,
    `Two examples have the key "7". Keys must be unique within a split
  the first from a.txt:2
  the second from b.txt:3
  in step "map" (sample.ts:7), split "train"`,
    { files: { "a.txt": "1\n7\n", "b.txt": "2\n3\n7\n" } },
  ],
  'the keys 1 and "1"': [
    `return { train: function* () { yield [1, { n: 1 }]; yield ["1", { n: 2 }]; } };`,
    `the first from yield number 1 of the generator\n  the second from yield number 2 of the generator
  in step "generate", split "train"`,
    // In the test's process, the step would be traced to the test's own code.
    { needsProcess: true },
  ],
  "a duplicate key from two workers": [
    // Neither task can end before the other has begun.
    `return { train: files(assets.join("*.txt")).map(async (file) => {
      fs.appendFileSync("begun", "x");
      while (fs.readFileSync("begun").length < 2);
      return [7, { n: Number(await file.text()) }];
    }) };`,
    `Two examples have the key "7". Keys must be unique within a split
  the first from a.txt
  the second from b.txt
  in step "map" (sample.ts:7), split "train"`,
    { files: { "a.txt": "1", "b.txt": "2" }, flags: ["--workers", "2"], needsProcess: true },
  ],
  "a value that does not fit": [
    `return { train: files(assets.join("*.jpeg")).map((file) => [file.name, { label: "dgo" }]) };`,
    `Cannot encode feature "label" of example "1.dgo.jpeg": "dgo" is not one of "dog", "cat"
  from 1.dgo.jpeg
  in step "map" (sample.ts:7), split "train"`,
    {
      files: { "1.dgo.jpeg": "" },
      features: "{ label: features.classLabel({ names: ['dog', 'cat'] }) }",
    },
  ],
  "an element that is not a pair": [
    `return { train: range(1).map((n) => ({ n })) };`,
    `expected a pair [key, example], but found an object\n  from 0 of range(0, 1)
  in step "map" (sample.ts:7), split "train"`,
  ],
  "an example beyond the size limit": [
    `return { train: range(1).map(() => ["big", { n: new Uint8Array(2 ** 31 + 1) }]) };`,
    `example "big": it needs at least 2 GiB, and the limit for one example is 1.5 GiB
  from 0 of range(0, 1)\n  in step "map" (sample.ts:7), split "train"`,
    { features: "{ n: features.scalar('string') }" },
  ],
  "an exception in a step": [
    `return { train: readCsv(assets.join("t.csv")).map(parse).named("parse rows") };`,
    `Step "parse rows" failed on t.csv:4: RangeError: no 3
  in step "parse rows" (sample.ts:7), split "train"
  at parse (lib.ts:3)`,
    {
      top: 'import { parse } from "./lib.ts";',
      files: {
        "t.csv": 'id,text\n1,"a\nb"\n3,c\n',
        "lib.ts": `interface Row { id: string }
          export function parse(row: Row): unknown {
            if (row.id === "3") throw new RangeError("no 3");
            return [row.id, { n: 1 }];
          }`,
      },
    },
  ],
  "an exception in splits": [
    `throw new Error("no idea");`,
    "Cannot work out the splits of sample: Error: no idea\n  at splits (sample.ts:7)",
  ],
  "an empty split": [
    `return { train: range(3).map((n) => [n, { n }]), test: readCsv(assets.join("t.csv")) };`,
    `Split "test" has no examples: none came from "t.csv"\n  in step "readCsv" (sample.ts:7), split "test"`,
    { files: { "t.csv": "only,a,header\n" } },
  ],
  "a pattern that matches nothing": [
    `return { train: range(3).map((n) => [n, { n }]), test: files(assets.join("test/*.png")) };`,
    `No file matches "test/*.png"\n  in step "files" (sample.ts:7), split "test"`,
  ],
  "more shards than examples": [
    `return { train: range(3).map((n) => [n, { n }]) };`,
    `Cannot cut split "train" into 8 shards: it has only 3 examples. Lower --num_shards`,
    { flags: ["--num_shards", "8"] },
  ],
  "splits that differ between the driver and a worker": [
    `return { train: range(isMainThread ? 3 : 4).map((n) => [n, { n }]) };`,
    "Put what depends on time, randomness or the machine in once(name, fn)",
    { top: 'import { isMainThread } from "node:worker_threads";', needsProcess: true },
  ],
  "a value that cannot reach the workers": [
    `return { train: create([() => 1]) };`,
    `can be serialised\n  in step "create" (sample.ts:7), split "train"`,
  ],
  "one name for two calls of once": [
    `await once("rows", () => 1); await once("rows", () => 2);`,
    `once is called twice with the name "rows". Use a unique name for each\n  at splits (sample.ts:7)`,
  ],
  "a misspelt option": [
    `readLines("a", { encodng: "latin1" });`,
    `readLines has no option "encodng", only "keyed", "encoding". Did you mean "encoding"?\n  at splits (sample.ts:7)`,
  ],
  "a split named all": [`return { all: range(1) };`, `and not "all"`],
};

describe.each(CHEAP_RUNTIMES)("under %s", (runtime) => {
  test.each(Object.keys(CASES))(
    "%s fails the build with its cause, and nothing is published",
    async (title) => {
      const [splits, message, { files, flags = [], needsProcess, ...options } = {}] = CASES[title];
      const folder = scratch({ ...files, "sample.ts": datasetSource(splits, options) });
      const where = needsProcess && runtime === IN_PROCESS ? RUNTIMES[0] : runtime;
      const { status, stdout, stderr } = await shardline(where, folder, [
        "build",
        "sample.ts",
        ...flags,
      ]);
      expect(stderr.slice(-message.length - 1)).toBe(`${message}\n`);
      expect([status, stdout, existsSync(builtIn(folder))]).toEqual([1, "", false]);
    },
  );

  test.each([
    ["\nexport default {{", "sample.ts:2"],
    [datasetSource("").replace('"sample"', '"Sample"'), "its name is in lower case"],
    [
      `import { build } from "shardline"; await build("sample.ts");`,
      "sample.ts cannot build itself",
    ],
    [
      "export const other = 1;",
      'must "export default defineDataset({ … })", but exports undefined',
    ],
    [
      datasetSource("").replace('"1.0.0"', '"1.0"'),
      'a version is three numbers, such as "1.0.0", but is the string "1.0"',
    ],
    [
      datasetSource("", { extra: "supervisedKeys: ['n', 'label']," }),
      'The supervised key "label" of sample is not one of',
    ],
  ])("a bad definition is explained (%#)", async (source, message) => {
    const { status, stderr } = await shardline(runtime, scratch({ "sample.ts": source }), [
      "build",
      "sample.ts",
    ]);
    expect([status, stderr]).toEqual([1, expect.stringContaining(message)]);
  });

  const probe = scratch();
  const canMount = works("mount", "-t", "tmpfs", "tmpfs", probe) && works("umount", probe);

  test.skipIf(!canMount)(
    "a full disk is reported, and the build resumes once there is space",
    async () => {
      const splits = `return { train: range(40).map((n) => [n, { n: "x".repeat(50_000) }]) };`;
      const folder = scratch({
        "sample.ts": datasetSource(splits, { features: "{ n: features.text() }" }),
      });
      const data = join(folder, "data");
      mkdirSync(data);
      execFileSync("mount", ["-t", "tmpfs", "-o", "size=6m", "tmpfs", data]);
      try {
        // The first filler makes writing the runs fail, and the second makes writing the shard
        // fail.
        for (const filler of [5e6, 3e6]) {
          writeFiles(data, { filler: new Uint8Array(filler) });
          const { status, stderr } = await shardline(runtime, folder, ["build", "sample.ts"]);
          expect(stderr).toMatch(/Cannot write .*: the disk is full\. Free some space/);
          expect([status, existsSync(builtIn(folder))]).toEqual([1, false]);
        }
        rmSync(join(data, "filler"));
        expect((await succeed(runtime, folder, ["build", "sample.ts"])).stderr).toContain(
          "Resuming",
        );
        expect(await examplesIn(folder)).toHaveLength(40);
      } finally {
        execFileSync("umount", [data]);
      }
    },
  );
});
