import { expect, test } from "bun:test";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { drawChart } from "../scripts/draw_chart.ts";
import { ROOT } from "../scripts/fixtures.ts";
import { CONFIG, DENO, launcher, startProgram, succeed } from "./support/command.ts";
import { scratchFolders } from "./support/scratch.ts";
import { PEOPLE } from "./support/workflows.ts";

const scratch = scratchFolders();
const pages = [
  "README.md",
  ...readdirSync(join(ROOT, "docs"), { recursive: true }).sort().map((name) => `docs/${name}`),
]
  .filter((page) => page.endsWith(".md"));
const textOf = (page) => readFileSync(join(ROOT, page), "utf8");
const blocks = pages.flatMap((page) =>
  [...textOf(page).matchAll(/^```ts\n([^]*?)^```/gm)].map(([, code]) => [page, code])
);

test.each(blocks)("an example in %s compiles and does what it says", async (_, code) => {
  const folder = scratch({
    "example.ts": code,
    "people.csv": PEOPLE,
    "reviews.csv": "id,text,stars\n1,Good,5\n2,Bad,1\n",
  });
  const checked = await startProgram(
    [DENO, "check", "--quiet", "--config", CONFIG, "example.ts"],
    folder,
  ).done;
  expect([checked.status, checked.stderr]).toEqual([0, ""]);
  if (code.includes("defineDataset")) {
    expect((await succeed("deno", folder, ["build", "example.ts"])).stderr).toContain("Built ");
  } else if (/definePipeline|defineWorkflow/.test(code)) {
    expect((await succeed("deno", folder, ["run", "example.ts"])).stderr).toContain("Ran ");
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

test("the chart shows the figures of the table", () => {
  expect(textOf("docs/internals/speed.svg")).toBe(drawChart());
});
