// Remakes docs/viewer.png: deno run -A scripts/screenshot.ts

import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { build, decodeImage, encodePng } from "../src/mod.ts";
import { createApp } from "../src/serve/app.ts";
import { openCatalogue } from "../src/serve/catalogue.ts";
import { listen } from "../src/serve/listen.ts";
import { launchChromium } from "./chromium.ts";
import { ROOT } from "./fixtures.ts";

const browser = await launchChromium();
const dataDir = mkdtempSync(join(tmpdir(), "shardline-screenshot-"));
const app = createApp(await openCatalogue({ dataDir }));
const server = await listen(app, { host: "127.0.0.1", port: 0 });
try {
  await build(join(ROOT, "scripts/scenes.ts"), { dataDir });
  const page = await browser.newPage({ viewport: { width: 1272, height: 813 } });
  await page.goto(`${server.url}/viewer/examples/scenes`, { waitUntil: "networkidle" });
  const pixels = decodeImage(await page.screenshot(), { channels: 3 });
  writeFileSync(join(ROOT, "docs/viewer.png"), encodePng(pixels));
} finally {
  await browser.close();
  await server.close();
  rmSync(dataDir, { recursive: true });
}
