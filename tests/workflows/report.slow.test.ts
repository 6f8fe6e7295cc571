import { beforeAll, describe, expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { formatReport } from "../../src/workflows/evaluator/report/report.ts";
import { checkThreshold } from "../../src/workflows/evaluator/thresholds.ts";
import { browserPages, hasChromium } from "../support/browser.ts";
import { shardline } from "../support/command.ts";
import { upTo } from "../support/datasets.ts";
import { scratchFolders } from "../support/scratch.ts";

const MARKUP = `<img src=x onerror=alert(1)><b id="bad">'&amp;</style>`;
const FIELD = "<i id=bad>town";

// The model is wrong in the town with the odd name, and no example of "Bath" is positive.
const TOWNS = [MARKUP, "Ayr", "Bath"];
const ROWS = upTo(300).map((n) => {
  const town = TOWNS[n % 3];
  const isPositive = town !== "Bath" && n % 2 === 0;
  const prediction = (isPositive === (town !== MARKUP) ? 0.45 : 0.05) + n * 37 % 50 / 100;
  return { town, late: n % 5 === 0, label: n < 4 ? null : Number(isPositive), prediction };
});

/** The figures of the rows that `accepts`, each computed from its definition. */
function figuresOf(accepts) {
  const rows = ROWS.filter((row) => row.label !== null && accepts(row));
  const mean = (values) => values.length ? values.reduce((a, b) => a + b) / values.length : null;
  const [negatives, positives] = [0, 1].map((label) =>
    rows.filter((row) => row.label === label).map((row) => row.prediction)
  );
  const matrix = [negatives, positives].flatMap((scores) => {
    const predictedPositive = scores.filter((score) => score > 0.5).length;
    return [scores.length - predictedPositive, predictedPositive];
  });
  return {
    count: rows.length,
    matrix,
    accuracy: (matrix[0] + matrix[3]) / rows.length,
    // The share of pairs in which the positive has the higher score. A tie counts as a half.
    auc: mean(positives.flatMap((p) => negatives.map((n) => (1 + Math.sign(p - n)) / 2))),
    logLoss: mean([...positives, ...negatives.map((n) => 1 - n)].map((p) => -Math.log(p))),
  };
}

const OVERALL = figuresOf(() => true);
const SLICES = [
  ...TOWNS.map((town) => figuresOf((row) => row.town === town)),
  ...TOWNS.flatMap((town) =>
    [false, true].map((late) => figuresOf((row) => row.town === town && row.late === late))
  ),
];

/** A matcher for each metric, in the order of the workflow. */
const near = ({ accuracy, auc, logLoss }, digits) =>
  [accuracy, auc, logLoss].map((value) => value === null ? null : expect.closeTo(value, digits));

const scratch = scratchFolders();
let folder, run, evaluation, file;

beforeAll(async () => {
  folder = scratch({
    "rows/rows.jsonl": ROWS.map((row) => JSON.stringify(row)).join("\n"),
    "workflow.ts": `
      import { defineExtractor, defineWorkflow, evaluator, jsonlExampleGen } from "shardline/components";
      const examples = jsonlExampleGen({
        inputBase: new URL("rows", import.meta.url),
        splits: { eval: "rows.jsonl" },
      });
      const evaluation = evaluator({
        examples,
        extractors: [defineExtractor({
          extract: (rows) => rows.map(({ town }) => ({ "${FIELD}": town })),
        })],
        classes: ["no", ${JSON.stringify(MARKUP)}],
        metrics: [{ name: "accuracy", min: 0.5, eachSlice: true }, { name: "auc", min: 0.1 },
          "logLoss", "confusionMatrix"],
        slices: ["${FIELD}", ["town", "late"]],
      });
      export default defineWorkflow({ name: "towns", root: "out", components: [examples, evaluation] });`,
  });
  run = await shardline("deno", folder, ["run", "workflow.ts"], {
    SHARDLINE_CACHE_DIR: join(folder, "cache"),
  });
  if (!run.stderr.includes("Not all thresholds pass")) throw new Error(run.stderr);
  evaluation = JSON.parse(readFileSync(join(folder, "out/evaluator/evaluation.json"), "utf8"));
  file = join(folder, "out/evaluator/report.html");
});

/** The evaluation with other parts, judged by `thresholds`. */
function variant(parts, thresholds = []) {
  const { overall, slices } = { ...evaluation, ...parts };
  const judged = thresholds.map((threshold) => checkThreshold(threshold, overall, slices));
  return { ...evaluation, ...parts, thresholds: judged, passed: judged.every((one) => one.passed) };
}

const textOf = (source) =>
  source.replace(/<style>.*<\/style>/s, "").replace(/<[^>]*>/g, " ").replace(/\s+/g, " ");

function ofClasses(count, slices) {
  const confusionMatrix = upTo(count).map((a) => upTo(count).map((b) => a === b ? 900 : a + b));
  const found = { numExamples: 5000, metrics: { accuracy: 0.5 }, confusionMatrix };
  return variant({
    classes: upTo(count).map((id) => `class ${id}`),
    cutoff: undefined,
    overall: { slice: {}, ...found },
    slices: upTo(slices).map((n) => ({ slice: { n }, ...found })),
  });
}

test("a run that fails keeps its report, whose bytes depend on the evaluation alone", () => {
  expect(run.status).toBe(1);
  expect(run.stdout + run.stderr).toContain("report.html");
  // Deno wrote it, and this is Bun.
  expect(readFileSync(file, "utf8")).toBe(formatReport(evaluation));
});

test("evaluation.json and the report have the figures that the rows give by definition", () => {
  const found = [evaluation.overall, ...evaluation.slices].map((one) => [
    one.numExamples,
    one.confusionMatrix.flat(),
    Object.values(one.metrics),
  ]);
  expect(found).toEqual([OVERALL, ...SLICES].map((one) => [one.count, one.matrix, near(one, 6)]));
  const text = textOf(readFileSync(file, "utf8"));
  expect(text).toContain("on 296 examples of eval");
  expect(text).toContain("no label: 4 examples");
  const tiles = /Accuracy ([\d.]+) (?:fails )?AUC ([\d.]+) Log loss ([\d.]+)/.exec(text);
  expect(tiles.slice(1).map(Number)).toEqual(near(OVERALL, 3));
});

test("of 10,000 slices, the failing and the largest are kept, in a few MB", () => {
  const slices = upTo(10_000).map((n) => ({
    ...evaluation.slices[0],
    slice: n < 9990 ? { user: `${"'".repeat(n % 400)}${n}` } : { country: n },
    numExamples: n < 9990 ? n + 1 : 1,
    metrics: { ...evaluation.overall.metrics, accuracy: n < 50 ? 0.1 : 0.9 },
  }));
  const report = (min) =>
    formatReport(variant({ slices }, [{ name: "accuracy", min, eachSlice: true }]));
  const source = report(0.2);
  expect(source.length).toBeLessThan(4e6);
  for (const place of [...upTo(50), 9989, 9990, 9999]) {
    expect(source.includes(`id="slice-${place}"`)).toBe(true);
  }
  expect(textOf(source)).toMatch(
    /50 failing Showing \d+ of 9,990 slices.*evaluation\.json has all/,
  );
  expect(textOf(report(0.95))).toMatch(/no room for 9,\d+ failing slices/);
});

test("many classes get a picture and their commonest mistakes, and matrices stay within a limit", () => {
  const most = formatReport(ofClasses(200, 20));
  expect(textOf(most)).toContain("Mistaken for Examples class 198 class 199 397");
  expect(most).toContain('class="heat"');
  const dense = formatReport(ofClasses(20, 500));
  expect(textOf(dense)).toMatch(/room for the confusion matrices of \d+ slices/);
  expect(Math.max(most.length, dense.length)).toBeLessThan(2e6);
});

test("a regression has no classes, and its bars stay in their tracks", () => {
  const found = (slice, meanAbsoluteError, r2) => ({
    slice,
    numExamples: 9,
    metrics: { meanAbsoluteError, r2 },
  });
  const source = formatReport(variant({
    classes: undefined,
    cutoff: undefined,
    overall: found({}, 20, 0.5),
    slices: [found({ size: null }, 80, -3), found({ size: "" }, 0, null)],
  }));
  expect(textOf(source)).toContain("Not judged");
  expect(textOf(source)).toContain("null 9 80 -3 empty 9 0 undefined");
  expect(textOf(source)).not.toMatch(/ROC|matrix|class|Thresholds/);
  expect([...source.matchAll(/<rect width="(.*?)%"/g)].map(([, width]) => Number(width)))
    .toEqual([25, 50, 100, 0, 0]);
});

test("the AUC states its error, and rounding never hides why a threshold fails", () => {
  const overall = { ...evaluation.overall, metrics: { auc: 0.7999999 }, aucError: 0.002 };
  const text = textOf(formatReport(variant({ overall, slices: [] }, [{ name: "auc", min: 0.8 }])));
  expect(text).toContain("at least 0.8 0.7999999 ± 0.002 fails");
  expect(textOf(formatReport(evaluation))).not.toContain("±");
});

describe.skipIf(!hasChromium)("in Chromium", () => {
  const pages = browserPages();
  const open = (options, path = file) => pages(pathToFileURL(path).href, options);
  const numbers = async (locator) =>
    (await locator.allTextContents()).map((text) =>
      text === "undefined" ? null : parseFloat(text.replaceAll(",", ""))
    );

  test("without JavaScript, the page has the figures of the rows", async () => {
    const page = await open({ javaScriptEnabled: false });
    const { overall, slices, thresholds: [{ failedSlices }] } = evaluation;
    expect(await page.locator(".verdict").innerText()).toBe("Failed 1 of 2 thresholds not met");
    expect(await page.locator("#overall").innerText()).toContain(
      "no label: 4 examples",
    );
    expect(await numbers(page.locator(".tiles .value"))).toEqual(near(OVERALL, 3));
    expect(await numbers(page.locator("#overall .matrix tbody td")))
      .toEqual(OVERALL.matrix);
    expect((await page.locator(".roc polyline").getAttribute("points")).split(" "))
      .toHaveLength(overall.roc.length);
    expect([slices.length, failedSlices.length]).toEqual([9, 3]);
    expect(slices.some(({ metrics }) => metrics.auc === null)).toBe(true);
    for (const [place, slice] of SLICES.entries()) {
      const row = page.locator(`#slice-${place}`);
      expect(await numbers(row.locator(".right, .value"))).toEqual([
        slice.count,
        ...near(slice, 3),
      ]);
      expect((await row.innerText()).includes("fails")).toBe(slice.accuracy < 0.5);
      expect(await numbers(page.locator(`#slice-${place} + .fold .matrix > tbody td`)))
        .toEqual(slice.matrix);
    }
    await page.locator("#thresholds a").first().click();
    expect(await page.locator(":target").innerText()).toContain("fails");
    const matrix = page.locator(":target + .fold .matrix");
    expect(await matrix.isVisible()).toBe(false);
    await page.locator(":target + .fold summary").click();
    expect(await matrix.isVisible()).toBe(true);
  });

  test("it asks for nothing, and users' text stays text", async () => {
    const page = await open();
    const requests = [];
    page.on("request", (request) => requests.push(request.url()));
    await page.reload({ waitUntil: "load" });
    expect(requests).toEqual([page.url()]);
    expect(await page.locator("#bad, img, script, link, [style]").count()).toBe(0);
    expect(await page.locator("meta[http-equiv]").getAttribute("content"))
      .toMatch(/^default-src 'none'; style-src 'sha256-/);
    expect(await page.locator("#slice-0 th").innerText()).toBe(MARKUP);
    expect(await page.locator(".group h3").first().innerText()).toContain(FIELD);
    expect(await page.locator("#overall").innerText()).toContain(`positive class is ${MARKUP}`);
  });

  test("it fits a phone, follows the theme, and prints light", async () => {
    const wide = join(scratch({ "report.html": formatReport(ofClasses(20, 2)) }), "report.html");
    for (const path of [file, wide]) {
      const page = await open({ viewport: { width: 340, height: 700 }, colorScheme: "dark" }, path);
      await page.locator(".fold summary").first().click();
      expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(340);
      const ground = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
      expect(await ground()).toBe("rgb(17, 19, 24)");
      await page.emulateMedia({ media: "print" });
      expect(await ground()).toBe("rgb(255, 255, 255)");
    }
  });
});
