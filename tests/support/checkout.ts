import { cpSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../scripts/fixtures.ts";

const PARTS = ["src", "runners", "wasm/pkg", "package.json", "deno.json", "deno.lock"];

/** Makes `folder` a checkout that a test may edit. It shares only the installed packages. */
export function copyOfCheckout(folder, more = []) {
  for (const part of [...PARTS, ...more]) {
    cpSync(join(ROOT, part), join(folder, part), { recursive: true });
  }
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
  return folder;
}
