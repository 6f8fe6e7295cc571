import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { codeOf } from "../../platform/errors.ts";
import { fileError } from "./errors.ts";

/**
 * The names directly in a local folder, sorted. A missing folder is empty. Unlike a store's
 * listing, this does not fail on a broken link, but lists it among the `others`.
 */
export function namesInFolder(folder: string): { folders: string[]; others: string[] } {
  const folders: string[] = [];
  const others: string[] = [];
  try {
    for (const entry of readdirSync(folder, { withFileTypes: true })) {
      const linked = entry.isSymbolicLink() && leadsToFolder(join(folder, entry.name));
      (linked || entry.isDirectory() ? folders : others).push(entry.name);
    }
  } catch (error) {
    if (codeOf(error) !== "ENOENT" && codeOf(error) !== "ENOTDIR") {
      throw fileError("list", folder, error);
    }
  }
  return { folders: folders.sort(), others: others.sort() };
}

function leadsToFolder(link: string): boolean {
  try {
    return statSync(link).isDirectory();
  } catch {
    return false;
  }
}
