import { describe, expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { drawChart } from "../scripts/draw_chart.ts";
import { ROOT } from "../scripts/fixtures.ts";
import { CHEAP_RUNTIMES, launcher, startProgram, succeed } from "./support/command.ts";
import { blocks, pages, textOf } from "./support/docs.ts";
import { scratchFolders } from "./support/scratch.ts";
import { PEOPLE } from "./support/workflows.ts";

const scratch = scratchFolders();

describe.each(CHEAP_RUNTIMES)("under %s", (runtime) => {
  test.each(blocks)("an example in %s does what it says", async (_, code) => {
    const folder = scratch({
      "example.ts": code,
      "people.csv": PEOPLE,
      "reviews.csv": "id,text,stars\n1,Good,5\n2,Bad,1\n",
    });
    if (code.includes("defineDataset")) {
      expect((await succeed(runtime, folder, ["build", "example.ts"])).stderr).toContain("Built ");
    } else if (/definePipeline|defineWorkflow/.test(code)) {
      expect((await succeed(runtime, folder, ["run", "example.ts"])).stderr).toContain("Ran ");
    } else {
      const printed = [...code.matchAll(/^console\.log.*; \/\/ (.*)$/gm)].map(([, line]) =>
        `${line}\n`
      );
      expect(await startProgram(launcher("deno", "example.ts"), folder).done).toMatchObject({
        status: 0,
        stdout: printed.join(""),
      });
    }
  });
});

test("every link between pages leads to a heading that exists", () => {
  const broken = [...pages, "CONTRIBUTING.md"].flatMap((page) =>
    [...textOf(page).matchAll(/\]\((?!http)([^)#]+)(?:#([^)]+))?\)/g)].filter(
      ([, target, anchor]) => {
        const path = join(dirname(page), target);
        if (!existsSync(join(ROOT, path))) return true;
        return anchor &&
          !textOf(path).toLowerCase().replace(/[`…]/g, "").includes(
            `# ${anchor.replaceAll("-", " ")}\n`,
          );
      },
    ).map(([link]) => `${page}: ${link}`)
  );
  expect(broken).toEqual([]);
});

test("the chart is up to date", () => {
  expect(textOf("docs/internals/speed.svg")).toBe(drawChart());
});

test("the chart's bars and labels are the build times of the performance page", () => {
  const lines = textOf("docs/internals/performance.md").split("\n");
  const secondsOf = (tool, workload) => {
    const cells = lines.map((line) => line.split(/ *\| */)).find((cells) => cells[2] === tool);
    return parseFloat(cells[3 + workload]);
  };
  const panels = textOf("docs/internals/speed.svg").split('font-weight="bold"').slice(1);
  const bar = />([^<]+)<\/text>\s*<rect [^>]*width="(\d+)"[^>]*>\s*<text[^>]*>([\d.]+) s</g;
  expect(panels).toHaveLength(4);
  for (const [workload, panel] of panels.entries()) {
    const bars = [...panel.matchAll(bar)].map(([, tool, width, label]) => ({
      tool,
      width: Number(width),
      label: Number(label),
      seconds: secondsOf(tool === "Shardline" ? "Shardline, Deno" : tool, workload),
    }));
    expect(bars.map(({ tool }) => tool)).toContainValues(["Shardline", "TFDS"]);
    const pixelsPerSecond = bars.at(-1).width / bars.at(-1).seconds;
    for (const { width, label, seconds } of bars) {
      expect(Math.abs(label - seconds)).toBeLessThanOrEqual(seconds < 20 ? 0.0501 : 0.5);
      expect(Math.abs(width - seconds * pixelsPerSecond)).toBeLessThanOrEqual(1);
    }
  }
});

test("every source path that the internals name exists", () => {
  const named = pages.filter((page) => page.startsWith("docs/internals/"))
    .flatMap((page) =>
      textOf(page).match(/(?<=`)(src|runners|tests|scripts)\/[\w./]+(?=`)/g) ?? []
    );
  expect(named).toContain("src/formats/csv/");
  expect(named.filter((path) => !existsSync(join(ROOT, path)))).toEqual([]);
});

test("no command in the docs would fetch a package named shardline from the registry", () => {
  expect(textOf("README.md")).toContain("\nnpx --yes deno task build my_dataset ");
  expect(pages.filter((page) => /npx (--yes|-y) shardline/.test(textOf(page)))).toEqual([]);
});
