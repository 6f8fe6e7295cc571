import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../scripts/fixtures.ts";

export const pages = [
  "README.md",
  ...readdirSync(join(ROOT, "docs"), { recursive: true }).sort().map((name) => `docs/${name}`),
]
  .filter((page) => page.endsWith(".md"));
export const textOf = (page) => readFileSync(join(ROOT, page), "utf8");
/** Each `ts` block, after the page that has it. */
export const blocks = pages.flatMap((page) =>
  [...textOf(page).matchAll(/^```ts\n([^]*?)^```/gm)].map(([, code]) => [page, code])
);
