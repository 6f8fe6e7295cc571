import { describe, expect, test } from "bun:test";
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { run } from "../../src/mod.ts";
import { IN_PROCESS, RUNTIMES, shardline, start, succeed, until } from "../support/command.ts";
import { upTo } from "../support/datasets.ts";
import { jsonlIn, parseLines, partsIn, pipelineSource } from "../support/pipelines.ts";
import { filesBelow, flipByte, scratchFolders } from "../support/scratch.ts";

const scratch = scratchFolders();
const project = (body, files) => scratch({ "p.ts": pipelineSource(body), ...files });
const runIn = (folder, ...flags) => shardline(IN_PROCESS, folder, ["run", "p.ts", ...flags]);

describe.each(RUNTIMES)("under %s", (runtime) => {
  test("counters count once although workers die, and the summary shows each step", async () => {
    const folder = project(`const [seen, sizes] = [counter("seen"), distribution("size")];
      const numbers = range(100).map((n) => {
        seen.add(2);
        sizes.add(n);
        const mark = assets.join("died" + n).location;
        if (n % 40 === 3 && !fs.existsSync(mark)) fs.writeFileSync(mark, ""), process.exit(9);
        return n;
      }).named("measure");
      return [writeJsonl(numbers, "all"), writeJsonl(numbers.filter((n) => n % 2), "odd")];`);
    const { stderr } = await succeed(runtime, folder, ["run", "p.ts"]);
    expect(stderr.match(/Retrying/g).length).toBe(3);
    expect(stderr).toContain("Counters\n  seen  200\n");
    expect(stderr).toContain("size  100 values  min 0  mean 49.5  max 99");
    expect(stderr).toMatch(/ {2}measure +p\.ts:5 +100 elements +\d+\.\d\d s/);
    expect(stderr).toMatch(/ {2}filter +p\.ts:12 +50 elements/);
    expect(jsonlIn(folder, "all")).toEqual(upTo(100));
  });

  test("a killed pipeline publishes no output, and then resumes where it stopped", async () => {
    const folder = project(`const counts = range(640).map((n) => {
        fs.appendFileSync(assets.join("calls").location, "x");
        return [n % 64, n];
      }).countPerKey().map(async ([key, count]) => {
        counter("keys").add();
        if (key === 5 && !fs.existsSync(assets.join("waiting").location)) {
          fs.writeFileSync(assets.join("waiting").location, "");
          await new Promise(() => {});
        }
        return count;
      });
      return writeJsonl(counts, "out");`);
    const first = start(runtime, folder, ["run", "p.ts"]);
    await until(() => existsSync(join(folder, "waiting")));
    first.child.kill("SIGKILL");
    await first.done;
    expect(existsSync(join(folder, "out"))).toBe(false);
    const { stderr } = await succeed(runtime, folder, ["run", "p.ts"]);
    expect(stderr).toMatch(/Resuming with[^]*keys {2}64\n/);
    expect([jsonlIn(folder), readFileSync(join(folder, "calls")).length]).toEqual([
      Array(64).fill(10),
      640,
    ]);
    expect(readdirSync(folder).sort()).toEqual(["calls", "out", "p.ts", "waiting"]);
  });
});

test.each([[".spool", "const x = numbers"], [".values", "const x = numbers.reshuffle()"]])(
  "a damaged %s file is detected and rewritten, even when bad elements may be skipped",
  async (extension, line) => {
    const folder = project(`const numbers = range(20).map((n) => n); ${line};
      const gate = (all) => { fs.statSync(assets.join("open").location); return all; };
      return [writeJsonl(x.transform(gate), "out"), writeJsonl(x.count(), "n")];`);
    expect((await runIn(folder)).status).toBe(1);
    flipByte(
      filesBelow(folder).find((path) => path.includes("1-steps") && path.endsWith(extension)),
      14,
    );
    writeFileSync(join(folder, "open"), "");
    expect((await runIn(folder, "--max_rejects=9")).stderr).toContain("is damaged. Starting again");
    expect(jsonlIn(folder).sort((a, b) => a - b)).toEqual(upTo(20));
  },
);

test("elements are divided evenly and in order, and a new run replaces all old files", async () => {
  const folder = project(
    `return writeLines(range(10_000).map((n) => "line " + n + " ".repeat(300)), "out", { numShards: 7 });`,
  );
  await runIn(folder);
  const parts = partsIn(folder).map((text) => text.split("\n").slice(0, -1));
  expect(parts.map((lines) => lines.length)).toEqual([1429, 1428, 1429, 1428, 1429, 1428, 1429]);
  expect(parts.flat().map((line) => line.trim())).toEqual(upTo(10_000).map((n) => `line ${n}`));
  writeFileSync(join(folder, "p.ts"), pipelineSource(`return writeJsonl(range(0), "out");`));
  await runIn(folder);
  expect([readdirSync(join(folder, "out")).sort(), partsIn(folder)]).toEqual([[
    ".shardline",
    "part-00000-of-00001.jsonl",
  ], [""]]);
});

test("a failed run leaves the old output intact", async () => {
  const folder = project(`return writeJsonl(readJsonl("in.jsonl"), "out");`, { "in.jsonl": "1\n" });
  await runIn(folder);
  writeFileSync(join(folder, "in.jsonl"), "2\n{\n");
  expect([(await runIn(folder)).status, jsonlIn(folder)]).toEqual([1, [1]]);
});

test.each([
  ['writeJsonl(range(1), "mine")', 'it holds "notes.txt"'],
  ['writeJsonl(range(1), "mine/notes.txt")', "it is a file"],
  ['writeJsonl(range(1), ".")', "A sink needs a folder of its own"],
  ['[writeJsonl(range(1), "a"), writeJsonl(range(1), "a/b")]', "two sinks write to a"],
  ['writeJsonl(range(1), "beam")', "which no sink wrote"],
  ["[range(1)]", "expected sinks"],
])("%s is refused, and no file of the user's is touched", async (sinks, message) => {
  const folder = project(`return ${sinks};`, {
    "mine/notes.txt": "keep",
    "beam/part-00000-of-00001.jsonl": "1",
  });
  const { status, stderr } = await runIn(folder);
  expect([status, readFileSync(join(folder, "mine/notes.txt"), "utf8")]).toEqual([1, "keep"]);
  expect(stderr).toContain(message);
});

test("a sink follows a link, keeps its folder's permissions, and never replaces its own input", async () => {
  const folder = project(`return writeJsonl(range(2), "link");`);
  mkdirSync(join(folder, "out"), { mode: 0o700 });
  symlinkSync("out", join(folder, "link"));
  await runIn(folder);
  expect([jsonlIn(folder), statSync(join(folder, "out")).mode & 0o777]).toEqual([[0, 1], 0o700]);
  for (
    const [sinks, message] of [
      [
        'writeJsonl(readJsonl("link").map((n) => n + 1), "out")',
        "a sink of this pipeline replaces it",
      ],
      ['[writeJsonl(range(1), "out"), writeJsonl(range(1), "link")]', "two sinks write to out"],
    ]
  ) {
    writeFileSync(join(folder, "p.ts"), pipelineSource(`return ${sinks};`));
    expect((await runIn(folder)).stderr).toContain(message);
    expect(jsonlIn(folder)).toEqual([0, 1]);
  }
});

describe("the error policy", () => {
  const body = `const rows = readCsv("in.csv", { types: { n: "integer" } }).map(async ({ n }) => {
      if (n === 4) throw new Error("unlucky");
      return n === 5 ? () => {} : n;
    }).named("check");
    return writeJsonl(rows, "out");`;
  const files = { "in.csv": "n,m\n1,a\n2\nthree,c\n4,d\n5,e\n6,f\n" };

  test("by default the first bad element stops the run", async () => {
    const { status, stderr } = await runIn(project(body, files));
    expect(status).toBe(1);
    expect(stderr).toContain(
      "Cannot read in.csv:3: the row has 1 cell, but the header on line 1 has 2",
    );
  });

  test("up to the limit, each is counted and listed with its source and reason", async () => {
    const folder = project(body, files);
    const { stderr } = await runIn(folder, "--max_rejects=4", "--quiet");
    expect(stderr).toBe("Warning: Skipped 4 bad elements. See out/.rejects.jsonl\n");
    expect(jsonlIn(folder)).toEqual([1, 6]);
    expect(parseLines(readFileSync(join(folder, "out/.rejects.jsonl"), "utf8"))).toEqual([
      {
        source: "in.csv:3",
        step: "readCsv",
        reason: expect.stringContaining("the row has 1 cell"),
      },
      {
        source: "in.csv:4",
        step: "readCsv",
        reason: expect.stringContaining('"three" in column "n" is not a number'),
      },
      { source: "in.csv:5", step: "check", reason: expect.stringContaining("Error: unlucky") },
      {
        source: "in.csv:6",
        step: "writeJsonl",
        reason: expect.stringContaining("it holds a function"),
      },
    ]);
  });

  test("the limit applies to all tasks together, even after a resume, and can be raised", async () => {
    const folder = project(
      `return writeJsonl(range(30).map((n) => n % 3 ? n : JSON.parse("{")), "out");`,
    );
    for (const limit of [9, 9, 0]) {
      const { status, stderr } = await runIn(folder, `--max_rejects=${limit}`);
      expect([status, existsSync(join(folder, "out"))]).toEqual([1, false]);
      expect(stderr).toContain(`and --max_rejects allows ${limit}`);
    }
    expect((await runIn(folder, "--max_rejects=10")).stderr).toMatch(/Resuming[^]*Skipped 10 bad/);
    expect(jsonlIn(folder)).toEqual(upTo(30).filter((n) => n % 3));
  });

  test.each([
    ["an unclosed quote", `readCsv("in.csv")`],
    ["a transform's failure", `range(3).transform(() => { throw new Error("boom"); })`],
    ["a combiner's failure", `create([1, "2"]).combine(combiners.sum())`],
  ])("%s is never skipped, because more than one element would be lost", async (_, collection) => {
    const folder = project(`return writeJsonl(${collection}, "out");`, { "in.csv": 'a\n"b\nc\n' });
    expect((await runIn(folder, "--max_rejects=9")).status).toBe(1);
  });
});

test("a dry run prints the stages, as text or as Mermaid, and writes nothing", async () => {
  const folder = project(`const numbers = range(9).map(() => process.exit(3)).named('a "b" <c>');
    const total = numbers.count().asSingleton();
    return writeJsonl(numbers.keyBy(String, { sideInputs: { total } }).groupByKey(), "out");`);
  expect((await shardline(IN_PROCESS, folder, ["run", "--dry-run", "p.ts"])).stdout).toBe([
    "Stage 1",
    '  range(0, 9) → a "b" <c> → stored a "b" <c>',
    "Stage 2",
    '  stored a "b" <c> of stage 1 → count',
    "Stage 3",
    "  count of stage 2 → asSingleton",
    "Stage 4",
    '  stored a "b" <c> of stage 1 → keyBy (with asSingleton of stage 3) → groupByKey (sorts)',
    "Stage 5",
    '  groupByKey of stage 4 → writeJsonl "out"',
    "Then: writing files\n",
  ].join("\n"));
  const { stdout } = await runIn(folder, "--dry_run", "mermaid");
  expect(stdout).toStartWith("flowchart TD\n");
  expect(stdout).toContain('s1["a #34;b#34; #60;c#62;"]');
  expect(stdout.match(/s\d+ -\.?-> s\d+/g)).toEqual(
    [
      "s0 --> s1",
      "s1 --> s2",
      "s2 --> s3",
      "s3 --> s4",
      "s2 --> s5",
      "s4 -.-> s5",
      "s5 --> s6",
      "s6 --> s7",
    ],
  );
  expect(readdirSync(folder)).toEqual(["p.ts"]);
});

test("run from a script returns the sinks and the report", async () => {
  const folder = project(
    `return writeJsonl(range(3).map((n) => (counter("c").add(n), n)), assets.join("out"));`,
  );
  const { sinks, report } = await run(join(folder, "p.ts"), { workDir: folder, quiet: true });
  expect(sinks).toEqual([{
    directory: join(folder, "out"),
    files: ["part-00000-of-00001.jsonl"],
    numElements: 3,
  }]);
  expect(report).toMatchObject({ counters: { c: 3 }, rejects: { count: 0 } });
  expect(report.steps.map(({ name, numElements }) => [name, numElements])).toEqual([["range", 3], [
    "map",
    3,
  ], ["writeJsonl", 3]]);
});

test("build and run each suggest the other for the wrong kind of file", async () => {
  const folder = project(`return [];`);
  expect((await shardline(IN_PROCESS, folder, ["build", "p.ts"])).stderr).toContain(
    "Use run for a pipeline",
  );
  const dataset = join(import.meta.dirname, "../../datasets/my_dataset/my_dataset.ts");
  expect((await shardline(IN_PROCESS, folder, ["run", dataset])).stderr).toContain(
    "Use build for a dataset",
  );
});
