// Remakes docs/guides/viewer.png and docs/guides/report.png: deno run -A scripts/screenshot.ts

import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { pathToFileURL } from "node:url";
import type { Page } from "playwright-core";
import { build, decodeImage, encodePng, type Pixels } from "../src/mod.ts";
import { listen } from "../src/platform/http/listen.ts";
import { createApp } from "../src/serve/app.ts";
import { openCatalogue } from "../src/serve/catalogue.ts";
import { REPORT_FILE } from "../src/workflows/evaluator/evaluation.ts";
import { runWorkflow } from "../src/workflows/mod.ts";
import { launchChromium } from "./chromium.ts";
import { ROOT } from "./fixtures.ts";
import { encodePalettePng } from "./palette_png.ts";

async function capture(
  page: Page,
  url: string,
  name: string,
  encode: (pixels: Pixels) => Uint8Array,
): Promise<void> {
  await page.goto(url, { waitUntil: "networkidle" });
  const pixels = decodeImage(await page.screenshot(), { channels: 3 });
  writeFileSync(join(ROOT, "docs/guides", name), encode(pixels));
}

const browser = await launchChromium();
const dataDir = mkdtempSync(join(tmpdir(), "shardline-screenshot-"));
const app = createApp(await openCatalogue({ dataDir }));
const server = await listen(app, { host: "127.0.0.1", port: 0 });
try {
  await build(join(ROOT, "scripts/scenes.ts"), { dataDir });
  const page = await browser.newPage({ viewport: { width: 1272, height: 813 } });
  await capture(page, `${server.url}/viewer/examples/scenes`, "viewer.png", encodePng);

  // The example's root is relative.
  process.chdir(dataDir);
  const { components } = await runWorkflow(join(ROOT, "examples/bird_strikes/workflow.ts"));
  const report = pathToFileURL(join(components.at(-1)!.directory, REPORT_FILE));
  await page.setViewportSize({ width: 1000, height: 1216 });
  await capture(page, report.href, "report.png", encodePalettePng);
} finally {
  await browser.close();
  await server.close();
  process.chdir(ROOT);
  rmSync(dataDir, { recursive: true });
}
