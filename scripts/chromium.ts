import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import process from "node:process";
import type { Browser } from "playwright-core";

const NAMES = ["chromium", "chromium-browser", "google-chrome"];

/** The program that `$CHROMIUM` names, or the first on the PATH. */
export const CHROMIUM: string | undefined = process.env.CHROMIUM ||
  (process.env.PATH ?? "").split(delimiter)
    .flatMap((folder) => NAMES.map((name) => join(folder, name))).find(existsSync);

/** Starts it without the requests that it would make for itself. */
export async function launchChromium(): Promise<Browser> {
  if (!CHROMIUM) throw new Error("Chromium is not on the PATH. Install it, or set $CHROMIUM");
  const { chromium } = await import("playwright-core");
  return await chromium.launch({
    executablePath: CHROMIUM,
    args: [
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
      "--disable-quic",
      "--no-first-run",
    ],
  });
}
