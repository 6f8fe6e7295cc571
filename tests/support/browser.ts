import { afterAll, afterEach, beforeAll, expect } from "bun:test";
import { CHROMIUM, launchChromium } from "../../scripts/chromium.ts";

export const hasChromium = CHROMIUM !== undefined;

/**
 * Call once in a group of tests. It gives a function that opens an address in a new profile. A test
 * then fails if a page asks another origin for anything, opens a dialog, or logs an error that
 * `tolerate` does not match.
 */
export function browserPages() {
  let browser;
  const contexts = [];
  const faults = [];
  beforeAll(async () => browser = await launchChromium(), 60_000);
  afterAll(() => browser?.close());
  afterEach(async () => {
    await Promise.all(contexts.splice(0).map((context) => context.close()));
    expect(faults.splice(0)).toEqual([]);
  });
  return async (url, { tolerate, ...options } = {}) => {
    const context = await browser.newContext({
      viewport: { width: 1280, height: 900 },
      ...options,
    });
    contexts.push(context);
    const { origin } = new URL(url);
    await context.route((asked) => asked.origin !== origin, (route) => {
      faults.push(`request to ${route.request().url()}`);
      return route.abort();
    });
    const page = await context.newPage();
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("dialog", (dialog) => faults.push(`dialog ${dialog.message()}`) && dialog.dismiss());
    page.on("console", (message) => {
      if (message.type() === "error" && !tolerate?.test(message.text())) {
        faults.push(message.text());
      }
    });
    await page.goto(url);
    return page;
  };
}
