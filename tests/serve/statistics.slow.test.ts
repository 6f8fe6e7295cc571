import { afterAll, beforeAll, describe, expect, test } from "bun:test";
import { cpSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import fc from "fast-check";
import { toJson } from "../../src/data/json.ts";
import { specOf } from "../../src/features/feature.ts";
import { leavesOf } from "../../src/features/spec.ts";
import { features, openDataset } from "../../src/mod.ts";
import { statisticsCard } from "../../src/serve/viewer/statistics_card.ts";
import { statisticsFor } from "../../src/serve/viewer/statistics_source.ts";
import { StatisticsArtifact } from "../../src/workflows/statistics/artifact.ts";
import { storedBins } from "../../src/workflows/statistics/bins.ts";
import { computeStatistics } from "../../src/workflows/statistics/compute.ts";
import { browserPages, hasChromium } from "../support/browser.ts";
import { RUNTIMES, shardline, until } from "../support/command.ts";
import { upTo } from "../support/datasets.ts";
import { featureTrees } from "../support/feature_trees.ts";
import { writeDataset } from "../support/reading.ts";
import { SEEDED } from "../support/records.ts";
import { flipByte, scratchFolders } from "../support/scratch.ts";
import { appOver, realServers } from "./served.ts";
import { MARKUP } from "./viewer_datasets.ts";

const scratch = scratchFolders();
const serve = realServers();
const cacheBefore = process.env.SHARDLINE_CACHE_DIR;
const NUMBER = { n: features.scalar("int32") };
let folder;

const write = (name, tree, splits, into = folder) =>
  writeDataset(join(into, "data", name, "1.0.0"), tree, splits, { name });
const counting = (count) => [upTo(count).map((n) => ({ n }))];

/** A page's source, and roughly its text. */
async function read(path, from = folder, options) {
  const response = await (await appOver(from, options)).get(`/viewer/statistics/${path}`);
  const source = await response.text();
  expect(source).not.toContain(from);
  expect(source).not.toMatch(/undefined|\[object|NaN%/);
  const text = source.replace(/<[^>]*>/g, " ").replace(/\s+/g, " ").replaceAll("&quot;", '"');
  return { status: response.status, source, text };
}

beforeAll(async () => {
  folder = scratch();
  process.env.SHARDLINE_CACHE_DIR = join(folder, "cache");
  const pets = (count, dogs) => [
    upTo(count).map((n) => ({
      age: n % 10,
      kind: Number(n < dogs),
      [`<b id="bad">`]: n % 2 ? MARKUP : "plain",
      weight: n === 0 ? NaN : n / 7,
    })),
  ];
  await write("pets", {
    age: features.scalar("int32"),
    kind: features.classLabel({ names: ["cat", "dog"] }),
    [`<b id="bad">`]: features.text(),
    weight: features.scalar("float64"),
  }, { train: pets(20_000, 5000), test: pets(100, 75), unused: [] });
});
afterAll(() => {
  if (cacheBefore === undefined) delete process.env.SHARDLINE_CACHE_DIR;
  else process.env.SHARDLINE_CACHE_DIR = cacheBefore;
});

test("statistics are worked out once, and again for a dataset that was rebuilt", async () => {
  const directory = await write("again", NUMBER, { train: counting(5) });
  const ask = async () => statisticsFor(await openDataset(directory));
  const [first, second] = await Promise.all([ask(), ask()]);
  expect(second).toBe(first);
  rmSync(directory, { recursive: true });
  await write("again", NUMBER, { train: counting(70) });
  expect((await read("again")).text).toMatch(/Count 70 .* Maximum 69/);
});

test("a damaged shard is named, and counts again once it is mended", async () => {
  const directory = await write("torn", NUMBER, { train: counting(50) });
  const flip = () => flipByte(join(directory, "torn-train.tfrecord-00000-of-00001"), 100);
  flip();
  expect((await read("torn")).text).toMatch(/torn-train\.tfrecord.* No statistics/);
  flip();
  expect((await read("torn")).text).toContain("Count 50");
});

test.skipIf(process.platform === "win32").each(RUNTIMES)(
  "under %s, a server that is stopped while it computes leaves no temporary folder",
  async (runtime) => {
    const [own, temporary] = [scratch(), scratch()];
    const splits = Object.fromEntries(upTo(60).map((i) => [`part${i}`, counting(500)]));
    await write("slow", NUMBER, splits, own);
    const { origin, child, done } = await serve(runtime, own, { env: { TMPDIR: temporary } });
    const left = () => readdirSync(temporary).filter((name) => name.startsWith("shardline-"));
    const asked = fetch(`${origin}/viewer/statistics/slow`).then(() => "answered", () => "cut off");
    await until(() => left().length > 0);
    child.kill("SIGINT");
    expect(await done).toMatchObject({ status: 0, stderr: "" });
    expect([await asked, left()]).toEqual(["cut off", []]);
  },
);

test("many features and splits are paged, and each page has the base split", async () => {
  const each = (count, make) => Object.fromEntries(upTo(count).map(make));
  const example = each(30, (i) => [`c${i + 10}`, i]);
  await write(
    "folds",
    each(30, (i) => [`c${i + 10}`, NUMBER.n]),
    each(30, (i) => [i === 7 ? "train" : `fold${i}`, [[example]]]),
  );
  const { text, source } = await read("folds?from=24&column=24");
  expect(text).toMatch(/train 1 example fold25 .* fold28 1 example Charts/);
  expect(text).toMatch(/Splits 1 and 26–29 of 30.*Features 25–30 of 30/);
  expect(source).toContain("column=24&amp;from=28");
  expect(source).toContain("from=24&amp;column=0");
  expect((await read("folds?from=x")).status).toBe(400);
  await write("void", NUMBER, { train: [] });
  expect((await read("void")).text).toContain("This dataset is empty");
});

test("a large dataset shows a command, and then what that command stored", async () => {
  const examples = upTo(33).map(() => ({ text: "x".repeat(2 ** 20) }));
  const directory = await write("large", { text: features.text() }, { train: [examples] });
  const [, command] = /<pre.*?>deno task (.*?)</s.exec((await read("large")).source);
  expect(command).toBe("stats large:1.0.0 --data_dir DATA_DIR");
  cpSync(directory, join(folder, "moved"), { recursive: true });
  expect((await read("large", folder, { datasets: [join(folder, "moved")] })).text)
    .toContain("stats DIRECTORY");
  const ran = await shardline("bun", folder, command.replace("DATA_DIR", "data").split(" "));
  expect(ran.status).toBe(0);
  expect((await read("large")).text).toContain("Count 33 Missing 0 Distinct 1");
});

test("a workflow's root serves its datasets alone, with the statistics that it made", async () => {
  const own = scratch({
    "rows/rows.csv": `n\n${upTo(90).join("\n")}\n`,
    "workflow.ts": `
      import { csvExampleGen, defineWorkflow, statisticsGen } from "shardline/components";
      const examples = csvExampleGen({ inputBase: new URL("rows", import.meta.url) });
      const statistics = statisticsGen({ examples, splits: ["train[:7]"] });
      export default defineWorkflow({ name: "rows", root: "data", components: [examples, statistics] });`,
  });
  expect((await shardline("bun", own, ["run", "workflow.ts"])).status).toBe(0);
  for (const name of ["csv_example_gen.edited-abc123", ".csv_example_gen.work"]) {
    cpSync(join(own, "data/csv_example_gen"), join(own, "data", name), { recursive: true });
  }
  const { get, json } = await appOver(own);
  const [, { datasets, unreadable }] = await json("/api/datasets");
  expect([datasets.map(({ reference }) => reference), unreadable])
    .toEqual([["csv_example_gen:1.0.0"], []]);
  expect(readFileSync(join(own, "data/csv_example_gen/artifact.json"), "utf8")).toContain("rows");
  expect((await get("/files/csv_example_gen/artifact.json")).status).toBe(404);
  expect((await read("csv_example_gen", own)).text)
    .toMatch(/train\[:7\] 7 examples .* do not cover all of "train", "eval".* Count 7 /);
});

test("any feature has a card, whichever of its splits are empty", async () => {
  await fc.assert(
    fc.asyncProperty(featureTrees, async ({ tree, examples }) => {
      // Such a path is too long for the name of a file of labels.
      fc.pre(leavesOf(specOf(tree)).every(([path]) => path.join().length < 200));
      const given = { none: [], all: [examples], first: [examples.slice(0, 1)] };
      const dataset = await openDataset(await write("sample", tree, given, scratch()));
      const computed = await computeStatistics(dataset, (collection) => collection.collect());
      const stored = scratch({ "statistics.json": toJson(computed) });
      const { splits } = await new StatisticsArtifact(stored).statistics();
      for (const path of Object.keys(splits.all.features)) {
        const columns = Object.entries(splits).map(([name, { numExamples, features }]) => (
          { name, kind: "series-0", numExamples, feature: features[path] }
        ));
        expect(String(statisticsCard(path, columns)))
          .not.toMatch(/undefined|\[object|"NaN|NaN%|Infinity%/);
      }
    }),
    { ...SEEDED, numRuns: 40 },
  );
});

test("stored bins hold the end of the last, and all splits get the tails of any", () => {
  const summary = (max, above) => ({
    max,
    histogram: { edges: [0, 5, 10], counts: [3, 4], below: 0, above },
  });
  const spans = (bins) => bins.map(({ start, end, count }) => [start, end, count]);
  expect(storedBins([summary(9, 0)], true).map(spans)).toEqual([[[0, 5, 3], [5, 10, 4]]]);
  expect(storedBins([summary(9, 0), summary(99, 2)], true).map(spans)).toEqual([
    [[0, 5, 3], [5, 11, 4], [11, Infinity, 0]],
    [[0, 5, 3], [5, 11, 4], [11, Infinity, 2]],
  ]);
});

describe.skipIf(!hasChromium)("in Chromium, served by Deno", () => {
  const pages = browserPages();

  test("splits of different sizes stand side by side as shares, on a phone too", async () => {
    const { origin } = await serve("deno", folder, { args: ["pets"] });
    const page = await pages(`${origin}/viewer/about/pets`, { javaScriptEnabled: false });
    await page.getByRole("link", { name: "Statistics" }).click();
    const card = (name) => page.locator(".chart", { has: page.locator("h2", { hasText: name }) });
    const textOf = async (name) => (await card(name).innerText()).replace(/\s+/g, " ");
    const sizes = (locator, side) =>
      locator.evaluateAll(
        (rects, side) => rects.map((rect) => rect.getBoundingClientRect()[side]),
        side,
      );

    expect(await textOf("age")).toContain(
      "train test unused Count 20,000 100 0 Missing 0 0 0 Distinct 10 10 – Mean 4.5 4.5 –",
    );
    expect(await sizes(card("age").locator(".histogram rect"), "height"))
      .toEqual(Array(20).fill(110));
    expect(await textOf("age")).not.toContain("sketch");
    expect(await textOf("kind")).toContain("cat 75% 25% dog 25% 75%");
    const bars = card("kind").locator(".meter rect");
    const [long, short] = await sizes(bars, "width");
    expect(long / short).toBeCloseTo(3, 1);
    const fills = await bars.evaluateAll((all) => all.map((bar) => getComputedStyle(bar).fill));
    expect(new Set(fills).size).toBe(2);
    expect(await textOf("weight")).toMatch(/NaN 1 1 0 Distinct ~[\d,]+ 99 .* off by 0\.\d+%/);

    expect(await page.locator("#bad, [onerror]").count()).toBe(0);
    expect(await textOf('<b id="bad">')).toContain(`${MARKUP.slice(0, 60)}… 50% 50%`);
    await page.setViewportSize({ width: 340, height: 700 });
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(340);
  });
});
